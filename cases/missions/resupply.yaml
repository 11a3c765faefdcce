# Cargo from the pad to a station through the HTV's gates, and then its departure and its re-entry burn.
name: Resupply of a station
epoch: 2026-04-27T12:00:00        # lift-off
chaser:
  name: Cargo craft
  orbit:
    type: launch
    site: {latitude: 45.996 deg, longitude: 63.564 deg}
    perigee_altitude: 200 km
    apogee_altitude: 240 km
    ascent: {time: 529 s, plane_time: 200 s}
  mass: 7300 kg
  dry_mass: 6500 kg
  area: 16 m2
  isp: 300 s
target:
  name: Station
  orbit: {type: nominal, altitude: 420 km, i: 51.64 deg, raan: 44.6 deg, epoch: 2026-04-27T12:00:00}
  area_to_mass: 0.004 m2/kg
forces:
  gravity: {degree: 8, order: 8}
  third_bodies: [sun, moon]
  drag: {f107: 150, ap: 15}
  srp: true
limits: {keep_out: 200 m}         # for every phase that does not lift it
margins: {dv: 5 %, residuals: 2 %}
errors:                           # one sigma, for `confidence` and `rdvopt disperse`
  burn: {size: 1 %, pointing: 0.5 deg}
  navigation: {position: 0.1 m, velocity: 1 mm/s, per_range: 0.001 %}
  density: {bias: 15 %}
phases:
  - name: phasing                 # to a coelliptic orbit, behind and below
    duration: 2 d
    hold_point: {relative: {da: -4 km, dlambda: -60 km}}
    limits: {reserve: 4.5 h}
    chaser: {thrust: 2950 N}      # the main engine; the other phases' burns are impulses
  - name: homing                  # to the approach initiation point
    duration: 3 h
    hold_point: {along_track: -5 km}
  - name: approach                # to the R-bar
    duration: 63 min
    hold_point: {radial: -500 m}
  - name: climb
    duration: 15 min
    hold_point: {radial: -250 m}
    limits: {corridor: {axis: -R, half_angle: 10 deg}, confidence: 99 %}
  - name: hold                    # with no aim of its own, it keeps the last
    duration: 15 min
    limits: {box: 20 m, confidence: 99 %}
  - name: final                   # to where the station's arm takes it
    duration: 30 min
    hold_point: {radial: -10 m}
    limits: {keep_out: null, corridor: {axis: -R, half_angle: 10 deg}, max_speed: 0.3 m/s, confidence: 99 %}
  - name: unloading
    release: {mass: 2500 kg}
  - name: retreat
    duration: 20 min
    hold_point: {radial: -300 m}
    limits: {keep_out: null, corridor: {axis: -R, half_angle: 15 deg}, confidence: 99 %}
  - name: departure
    duration: 2 h
    hold_point: {relative: {da: -5 km, dlambda: 30 km}}
  - name: re-entry burn
    duration: 25 min
    goal: {perigee_altitude: 50 km}
    chaser: {thrust: 2950 N}
