# A cargo craft climbs from its insertion orbit to 5 km behind a station, in a day and a half, on its own engine.
name: cargo
epoch: 2026-04-27T12:00:00
duration: 36 h
chaser:
  name: Cargo craft
  orbit: {type: mean, a: 6643 km, e: 0.003, i: 51.63 deg, raan: 40.55 deg, argp: 60 deg, mean_anomaly: 0 deg}
  mass: 7300 kg
  dry_mass: 6500 kg
  area: 16 m2
  thrust: 900 N                   # makes the burns finite
  isp: 300 s
target:
  name: Station
  orbit: {type: mean, a: 6798 km, e: 0.0005, i: 51.64 deg, raan: 40 deg, argp: 90 deg, mean_anomaly: 150 deg}
  area_to_mass: 0.004 m2/kg
forces:
  gravity: {degree: 20, order: 20}
  third_bodies: [sun, moon]
  drag: {f107: 150, ap: 15}
  srp: true
hold_point: {along_track: -5 km}
limits:
  min_altitude: 200 km
  min_burn: 10 cm/s
  max_burn_time: 5 min
  min_spacing: 20 min             # from cut-off to ignition
