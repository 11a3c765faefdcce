name: starter
epoch: 2026-03-01T00:00:00
duration: 2 d
chaser:
  orbit:
    type: osculating
    a: 6878 km
    e: 0.001
    i: 51.6 deg
    raan: 40.5 deg
    argp: 30 deg
    mean_anomaly: 0 deg
  mass: 500 kg
  area: 4 m2
  isp: 220 s
target:
  orbit:
    type: osculating
    a: 6928 km
    e: 0.002
    i: 51.65 deg
    raan: 40 deg
    argp: 80 deg
    mean_anomaly: 150 deg
  area_to_mass: 0.01 m2/kg
forces:
  gravity: j2
  third_bodies: [sun, moon]
  drag: {f107: 150, ap: 15}
  srp: true
plan:
  tolerance: 1 m
limits:
  min_altitude: 300 km
