-- The grants of the newest loaded snapshot that has them. It scans that snapshot only.
SELECT *
FROM `${dataset}.grants`
WHERE ${newest_grants}
