package roster

import (
	"fmt"
	"maps"
	"slices"

	"github.com/groupsnap/groupsnap/export/history"
)

// missingIndex keeps a review that groupsnap sent out from passing when none of its files says what was sent.
var missingIndex = history.UnreadFile{
	Name: IndexFile,
	Reason: "it is not among the files, and no other says which snapshot the review is of. " +
		"To learn whose rows did not come back, add it, or a workbook as it was sent",
}

// merge makes one roster of several files. As with a workbook's sheets, only those with decisions count in a review.
func (f *File) merge(files []*File) error {
	f.IsReview = slices.ContainsFunc(files, func(file *File) bool { return file.IsReview })
	var used []*File
	for _, file := range files {
		for _, remark := range file.Remarks {
			f.Remarks = append(f.Remarks, file.Name+": "+remark)
		}
		if file.IsReview != f.IsReview {
			f.Remarks = append(f.Remarks, "Did not use "+file.Name+": the files are a review, and it has no column of decisions.")
			continue
		}
		used = append(used, file)
		for _, e := range file.Entries {
			e.File = file.Name
			f.Entries = append(f.Entries, e)
		}
	}
	if !f.IsReview {
		return f.mergeLists(used)
	}
	own := slices.DeleteFunc(slices.Clone(used), func(file *File) bool { return file.ManifestSHA256 == "" })
	err := f.mergeOrigins(own)
	if err != nil {
		return err
	}
	f.mergeScopes(own)
	for _, file := range used {
		if file.ManifestSHA256 == "" {
			f.addUnmarked(file)
		}
	}
	if len(own) == 0 && slices.ContainsFunc(used, func(file *File) bool { return file.suggestsReviewers }) {
		f.UnreadFiles = append(f.UnreadFiles, missingIndex)
	}
	return nil
}

// addUnmarked takes a file that does not say which review it is of, such as a workbook that was saved as CSV.
func (f *File) addUnmarked(file *File) {
	if f.ManifestSHA256 != "" {
		f.Remarks = append(f.Remarks, file.Name+" does not say which snapshot it is of. It was taken for a part of this review.")
	}
	if f.ByReviewer == nil || !file.suggestsReviewers {
		return
	}
	for _, e := range file.Entries {
		_, isReturned := f.ByReviewer.Returned[e.SuggestedReviewer]
		if !isReturned {
			f.ByReviewer.Returned[e.SuggestedReviewer] = 0
		}
	}
}

func (f *File) mergeLists(lists []*File) error {
	f.IsRecursive = lists[0].IsRecursive
	f.Roles = lists[0].Roles
	roles := func(file *File) []string { return slices.Sorted(slices.Values(file.Roles)) }
	for _, list := range lists {
		if list.IsRecursive != f.IsRecursive || !slices.Equal(roles(list), roles(f)) {
			return fmt.Errorf("%s and %s do not list the same roles or levels of nesting. Compare them one at a time",
				lists[0].Name, list.Name)
		}
	}
	return nil
}

// mergeOrigins takes the files that groupsnap wrote, which must all be of one snapshot.
func (f *File) mergeOrigins(own []*File) error {
	names := map[string][]string{}
	for _, file := range own {
		names[file.ManifestSHA256] = append(names[file.ManifestSHA256], file.Name)
		if len(names[file.ManifestSHA256]) > len(names[f.ManifestSHA256]) {
			f.ManifestSHA256 = file.ManifestSHA256
		}
	}
	var ofOtherSnapshots []string
	for _, file := range own {
		if file.ManifestSHA256 != f.ManifestSHA256 {
			ofOtherSnapshots = append(ofOtherSnapshots, file.Name)
		}
	}
	if len(ofOtherSnapshots) > 0 {
		const mostNames = 10
		return fmt.Errorf("the files are of more than one review: the snapshot of %s is not that of %s. "+
			"Keep each review in a folder of its own",
			listed(ofOtherSnapshots[:min(mostNames, len(ofOtherSnapshots))], len(ofOtherSnapshots)), names[f.ManifestSHA256][0])
	}
	for _, file := range own {
		if file.ByReviewer == nil {
			continue
		}
		if f.ByReviewer == nil {
			f.ByReviewer = &history.ByReviewer{Returned: map[string]int{}}
		}
		maps.Copy(f.ByReviewer.Returned, file.ByReviewer.Returned)
	}
	return nil
}

// mergeScopes makes the review cover each group that any of its workbooks does.
func (f *File) mergeScopes(own []*File) {
	var ids []string
	codes := map[string]bool{}
	for _, file := range own {
		var ownCodes []string
		if file.ByReviewer != nil {
			ownCodes = file.ByReviewer.GroupCodes
		}
		if !file.isIndex && file.GroupIDs == nil && ownCodes == nil {
			return // it covers all
		}
		ids = append(ids, file.GroupIDs...)
		for _, code := range ownCodes {
			codes[code] = true
		}
	}
	f.GroupIDs = ids
	if f.ByReviewer != nil {
		f.ByReviewer.GroupCodes = slices.Sorted(maps.Keys(codes))
	}
}
