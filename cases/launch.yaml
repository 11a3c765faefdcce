# A cargo craft lifts off from Baikonur, and meets a station in two days. Try: rdvopt windows launch.yaml --days 5
name: launch
epoch: 2026-04-27T12:00:00        # the lift-off; `windows` searches from here
duration: 2 d                     # from the insertion
chaser:
  name: Cargo craft
  orbit:
    type: launch
    site: {latitude: 45.996 deg, longitude: 63.564 deg}
    heading: north
    perigee_altitude: 200 km
    apogee_altitude: 240 km
    ascent: {time: 529 s, range: 15 deg, plane_time: 200 s}
  mass: 7300 kg
  isp: 300 s
target:
  name: Station
  orbit: {type: nominal, altitude: 420 km, e: 0.0005, i: 51.64 deg, raan: 44.6 deg, arg_latitude: 250 deg}
forces:
  gravity: j2
hold_point: {along_track: -5 km}
