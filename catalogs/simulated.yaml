# A small cohort that needs no files and no download, in the shape of the paper's study.
#
#   xcadence run catalogs/simulated.yaml -o out
name: Simulated cohort
description: Six people who walk on the level and on stairs, with three sensors each.

# The options of xc.simulate. Its bouts are the study's labels.
simulate:
  duration: 20min
  subjects: 6
  locations: [wrist, hip, ankle]
  activities: [walking, descending, ascending]
  rate: 50
  start: "2024-05-31 09:00"
  timezone: Europe/London
  seed: 0
gait: [walking, descending, ascending]
