# A servicer inspects a rocket stage, captures it, and lowers its perigee. The mission finds the mass to launch.
name: Removal of a rocket stage
epoch: 2026-09-01
chaser:
  name: Servicer
  orbit: {type: nominal, altitude: 525 km, i: sun_synchronous, ltan: "10:30"}
  dry_mass: 450 kg                # with no mass, the tank is sized for the budget
  area: 4 m2
  isp: 220 s
target:
  name: Upper stage
  orbit: {type: nominal, altitude: 610 km, e: 0.001, i: 97.9 deg, ltan: "10:29", arg_latitude: 140 deg}
  area_to_mass: 0.01 m2/kg
forces:
  gravity: {degree: 8, order: 8}
  third_bodies: [sun, moon]
  drag: {f107: 150, ap: 15}
  srp: true
max_duration: 10 d
margins: {dv: 5 %, residuals: 2 %}
errors:                           # one sigma, for `rdvopt disperse`
  burn: {size: 1 %, pointing: 0.5 deg}
  navigation: {position: 0.1 m, velocity: 1 mm/s, per_range: 0.001 %}
  density: {bias: 15 %}
phases:
  - name: phasing                 # to a coelliptic orbit, behind and below
    duration: [4 d, 9 d]
    hold_point: {relative: {da: -2 km, dlambda: -50 km}}
    limits: {reserve: 5 h}
  - name: approach                # to an ellipse that goes round the stage's path
    duration: 12 h
    hold_point: {relative: {dey: 400 m, diy: 400 m}}
    limits: {keep_out: 200 m, free_drift: 12 h, reserve: 2 h}
  - name: inspection
    coast: 6 h
    limits: {keep_out: 200 m}
  - name: descent
    duration: 3 h
    hold_point: {radial: -100 m}
    limits: {keep_out: 50 m}
  - name: final
    duration: 20 min
    hold_point: {radial: -10 m}
    limits: {corridor: {axis: -R, half_angle: 15 deg}}
    margins: {dv: 100 %}
  - name: capture
    capture: {mass: 3000 kg, area: 30 m2}
  - name: checkout
    coast: 6 h
  - name: disposal
    duration: 6 h
    goal: {perigee_altitude: 350 km}
