-- The groups of the newest loaded snapshot that has them. It scans that snapshot only.
SELECT *
FROM `${dataset}.groups`
WHERE ${newest_groups}
