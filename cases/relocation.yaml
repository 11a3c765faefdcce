# A geostationary satellite moves from 13° to 19.2° east in twenty days, and ends inside its new box.
name: relocation
epoch: 2026-09-01T00:00:00
duration: 20 d
chaser:
  orbit: {type: nominal, altitude: geostationary, i: 0.02 deg, longitude: 13 deg}
  mass: 2500 kg
  area: 50 m2
  thrust: 22 N
  isp: 290 s
goal:
  altitude: geostationary
  e: [0, 0.0002]
  i: [0 deg, 0.05 deg]
  longitude: 19.2 deg
forces:
  gravity: {degree: 8, order: 8}
  third_bodies: [sun, moon]
  srp: true
