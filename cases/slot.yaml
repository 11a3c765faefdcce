# From a rideshare's orbit to a sun-synchronous slot, 70 km higher and a quarter of an hour later, by a drift orbit.
name: slot
epoch: 2026-09-01T00:00:00
duration: 70 d
chaser:
  orbit: {type: nominal, altitude: 540 km, i: sun_synchronous, ltan: "10:30"}
  mass: 150 kg
  isp: 220 s
goal:                             # a word that is left out is free, as the place round the orbit is here
  altitude: 610 km
  e: 0
  i: sun_synchronous
  ltan: "10:45"
forces: {gravity: j2}
