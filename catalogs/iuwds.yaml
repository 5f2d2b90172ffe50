# The data set of Wu & Harezlak's paper.
#
#   xcadence run catalogs/iuwds.yaml -o out            downloads the files once, and keeps them
#   xcadence run catalogs/iuwds.yaml FOLDER -o out     uses a copy that you already have
name: IUWDS
description: >
  32 adults who walk, climb stairs and drive, with four sensors each at 100 Hz. Recorded and
  labelled by Karas et al. (2021): PhysioNet, accelerometry-walk-climb-drive 1.0.0,
  doi 10.13026/51h0-a262. Cite them if you use it.

url: https://physionet.org/files/accelerometry-walk-climb-drive/1.0.0/raw_accelerometry_data/
pattern: "{subject}.csv"

time_column: time_s
units: g
axis_columns:
  left_wrist: [lw_x, lw_y, lw_z]
  left_hip: [lh_x, lh_y, lh_z]
  left_ankle: [la_x, la_y, la_z]
  right_ankle: [ra_x, ra_y, ra_z]

label_column: activity
labels:
  1: walking
  2: descending
  3: ascending
  4: driving
  77: clapping
  99: other
gait: [walking, descending, ascending]
