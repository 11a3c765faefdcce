name: climb
epoch: 2026-04-27T20:00:00
duration: 5 h
chaser:
  orbit: {type: mean, a: 6778 km, e: 0, i: 51.6 deg, raan: 40 deg, argp: 0 deg, mean_anomaly: 0 deg}
  mass: 900 kg
  isp: 290 s
  area: 6 m2
target:
  orbit: {type: mean, a: 6798 km, e: 0, i: 51.6 deg, raan: 40 deg, argp: 0 deg, mean_anomaly: 2 deg}
  area_to_mass: 0.004 m2/kg
forces: {gravity: j2, drag: {f107: 150, ap: 15}}
hold_point: {along_track: -5 km}
errors:
  burn: {size: 1 %, pointing: 0.5 deg, fixed: 2 mm/s}
  navigation: {position: 10 m, velocity: 1 cm/s}
  density: {bias: 15 %, daily: 10 %}
  corrections: [3 h]
