-- One row for each unbroken stretch of direct membership, as `groupsnap access --direct` gives it: timed by the audit log where it can be, and else bounded by snapshots.
SELECT
  group_id, group_email, member_id, member_email, member_type, role, via,
  start_earliest, start_latest, end_earliest, end_latest, added_by, removed_by, certainty
FROM `${dataset}.access_stretches`
