# A month on station in GEO: within 0.05° of 117° east, where the Earth pulls hardest, and of the equator.
name: on-station
epoch: 2026-09-01T00:00:00
duration: 30 d
chaser:
  orbit: {type: nominal, altitude: geostationary, i: 0.04 deg, raan: 90 deg, longitude: 117 deg}
  mass: 2500 kg
  area: 50 m2
  thrust: 22 N
  isp: 290 s
goal:
  longitude: [116.95 deg, 117.05 deg]
  i: [0 deg, 0.05 deg]
forces:
  gravity: {degree: 8, order: 8}
  third_bodies: [sun, moon]
  srp: true
limits:
  keep_goal: true                 # all along, and not only at arrival
