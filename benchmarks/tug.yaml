# A tug of 0.1 mm/s² moves between sun-synchronous orbits that are 175 km and an hour of local time apart.
name: tug
epoch: 2026-05-01T00:00:00
duration: 150 d
chaser:
  orbit: {type: mean, a: 6903.137 km, e: 0.001, i: 97.5 deg, raan: 15.6 deg, argp: 90 deg, mean_anomaly: 0 deg}
  mass: 400 kg
  area: 4 m2
  isp: 1500 s
  thrust: 0.04 N
target:
  orbit: {type: mean, a: 7078.137 km, e: 0.001, i: 98.19 deg, raan: 30.6 deg, argp: 90 deg, mean_anomaly: 0 deg}
  area_to_mass: 0.01 m2/kg
forces: {gravity: j2}
limits: {min_altitude: 350 km}
errors:
  burn: {size: 1 %, pointing: 0.5 deg}
  navigation: {position: 10 m, velocity: 1 cm/s}
