# A cargo craft climbs the R-bar from a kilometre below a station to 30 m below it, on its attitude thrusters.
name: last-kilometre
epoch: 2026-04-27T12:00:00
duration: 50 min
chaser:
  name: Cargo craft
  orbit: {type: relative, radial: -1 km}
  mass: 7000 kg
  area: 16 m2
  thrust: 400 N
  isp: 280 s
target:
  name: Station
  orbit: {type: nominal, altitude: 420 km, e: 0.0005, i: 51.64 deg, raan: 40 deg}
  area_to_mass: 0.004 m2/kg
forces:
  gravity: {degree: 20, order: 20}
  third_bodies: [sun, moon]
  drag: {f107: 150, ap: 15}
  srp: true
hold_point: {radial: -30 m}
limits:
  corridor: {axis: -R, half_angle: 10 deg}
  max_speed: {speed: 0.3 m/s, within: 250 m}
  keep_out: 20 m
  free_drift: 24 h                # if the thrusters fail, it falls away
  min_spacing: 30 s
