package demo

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"time"
)

// files are what the company's people would bring: HR's export, a finished review, two other tools' lists,
// and a policy to try out.
var files = map[string]string{
	"leavers.csv": `Terminations

Employee,Work Email,Termination Date
Sam Reed,sam.reed@example.com,{Sam}
Grace Obi,grace.obi@example.com,{Grace}
`,
	"reviewed.csv": `group,member,decision,reviewer
finance@example.com,sam.reed@example.com,remove,jon.berg@example.com
finance@example.com,jon.berg@example.com,keep,jon.berg@example.com
finance@example.com,omar.aziz@example.com,keep,jon.berg@example.com
accounts-payable@example.com,temp@bookkeepers.example,remove,lena.fox@example.com
`,
	"duties.yaml": `separation_of_duties:
  - name: Payroll and ledger
    groups: [payroll@example.com, finance@example.com]
`,
	"gam-recursive.csv": `group,type,role,email,level,subgroup
prod-access@example.com,USER,OWNER,ben.ito@example.com,0,
prod-access@example.com,USER,MEMBER,deploy@ci-project.iam.gserviceaccount.com,0,
prod-access@example.com,USER,OWNER,chloe.wu@example.com,1,on-call@example.com
prod-access@example.com,USER,MEMBER,nils.holm@example.com,1,on-call@example.com
`,
	"groups-export.csv": `Members for group Payroll
Email address,Nickname,Group status
jon.berg@example.com,Jon,owner
omar.aziz@example.com,Omar,member
zoe.marsh@example.com,Zoe,member
ivan.petrov@example.com,Ivan,invited
`,
}

func writeFiles(dir string, start time.Time) (err error) {
	day := func(n int) string { return start.AddDate(0, 0, n).Format("2 Jan 2006") }
	dates := strings.NewReplacer("{Sam}", day(samLeaves), "{Grace}", day(graceLeaves))
	for name, content := range files {
		err = errors.Join(err, os.WriteFile(filepath.Join(dir, name), []byte(dates.Replace(content)), 0o600))
	}
	return err
}
