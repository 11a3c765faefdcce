# The long transfer of RESULTS.md: between sun-synchronous orbits at 550 and 600 km, in ten times GTOC9's time.
epoch: 2026-03-01T00:00:00
duration: 248.8 d
chaser:
  orbit: {type: mean, a: 6928.137 km, e: 0.001, i: 97.59 deg, raan: 40 deg, argp: 90 deg, mean_anomaly: 0 deg}
  area_to_mass: 0.01 m2/kg
target:
  orbit: {type: mean, a: 6978.137 km, e: 0.001, i: 97.79 deg, raan: 41 deg, argp: 90 deg, mean_anomaly: 100 deg}
  area_to_mass: 0.01 m2/kg
forces:
  gravity: {degree: 20, order: 20}
  third_bodies: [sun, moon]
  drag: {f107: 150, ap: 15}
  srp: true
