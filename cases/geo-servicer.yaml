# A servicer climbs from its transfer orbit on Hall thrusters, in sunlight only, to 50 km behind a geostationary client.
name: geo-servicer
epoch: 2026-09-01T00:00:00
duration: 120 d
chaser:
  name: Servicer
  orbit: {type: nominal, perigee_altitude: 300 km, apogee_altitude: 35786 km, i: 6 deg, raan: 340 deg, argp: 178 deg}
  mass: 2000 kg
  dry_mass: 1600 kg
  area: 30 m2
  thrust: 0.55 N
  isp: 1800 s
target:
  name: Client
  orbit: {type: nominal, altitude: geostationary, i: 0.05 deg, longitude: 19.2 deg, epoch: arrival}
  area_to_mass: 0.02 m2/kg
forces:
  gravity: {degree: 8, order: 8}
  third_bodies: [sun, moon]
  drag: {f107: 150, ap: 15}
  srp: true
hold_point: {along_track: -50 km}
limits:
  sunlit_burns: true
  min_altitude: 250 km
  min_spacing: 1 min
