# An electric servicer meets a client 40 km higher, in twelve days. Its Hall thruster runs only in sunlight.
name: servicer
epoch: 2026-06-01T00:00:00
duration: 12 d
chaser:
  name: Servicer
  orbit: {type: mean, a: 7028 km, e: 0.001, i: 98.0 deg, raan: 40 deg, argp: 90 deg, mean_anomaly: 0 deg}
  mass: 400 kg
  dry_mass: 360 kg
  area: 6 m2
  thrust: 80 mN
  isp: 1600 s
target:
  name: Client
  orbit: {type: mean, a: 7068 km, e: 0.0015, i: 98.05 deg, raan: 40.1 deg, argp: 70 deg, mean_anomaly: 200 deg}
  area_to_mass: 0.01 m2/kg
forces:
  gravity: {degree: 20, order: 20}
  third_bodies: [sun, moon]
  drag: {f107: 150, ap: 15}
  srp: true
hold_point: {along_track: -10 km}
limits:
  sunlit_burns: true
  min_burn: 1 cm/s
  min_spacing: 2 min
