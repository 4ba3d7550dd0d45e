"""Areas and no-fly zones.

`opening` reads a file's zones as it draws them, in degrees. `placing` puts them on the map, and `levels`
gives their floors and ceilings as heights above the ground.
"""
