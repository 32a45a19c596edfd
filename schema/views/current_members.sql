-- The members of the newest loaded snapshot that has them. It scans that snapshot only.
SELECT *
FROM `${dataset}.members`
WHERE ${newest_members}
