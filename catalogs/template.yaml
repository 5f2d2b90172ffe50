# Copy this file next to your data, edit it, and run
#
#   xcadence run my-study.yaml -o out
#
# Only the place of the files is required. Paths start at the folder of this file.
name: My study
description: Who wore what, where and when.

# --- Where the files are: one of files, url and simulate ---
# A folder, a file, a manifest, a wildcard such as raw/*.cwa, or a list of them.
files: raw
# A web page that lists the files. Those that fit the pattern are downloaded once.
# url: https://example.org/my-study/

# --- Whose they are ---
# By default the subject is the file's name, and the location comes from its header.
# With {visit} in the pattern, each visit of a person is a subject of its own.
# pattern: "{subject}_{location}.cwa"
# location: wrist

# --- Clocks ---
# The zone where the sensors were worn, which decides the calendar days.
# timezone: Europe/London
# The offset of the files' clock, if they state none or a wrong one.
# utc_offset: "+01:00"
# The rate of tables that have no times, and the rate of a new store.
# rate: 100
# When the sensors were worn: a table with subject, start and end, in local time.
# diary: diary.csv

# --- Tables: each of these overrides a guess ---
# units: m/s2
#   For raw counts, give their scale in place of units, as in counts_per_g: 64
# time_column: timestamp
# time_format: "%d/%m/%Y %H:%M:%S.%f"
# axis_columns: {wrist: [wx, wy, wz], hip: [hx, hy, hz]}
# separator: ";"
# decimal: ","
# encoding: cp1252

# --- Labels: a column in each file, or one table with subject, start, end and activity ---
# label_column: activity
# annotations: {path: labels.csv, time_format: day-first}
# Names for the codes, and the names under which cadence is tracked.
# labels: {1: walking, 2: stairs, 3: sitting}
# gait: [walking, stairs]
