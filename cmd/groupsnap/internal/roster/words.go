package roster

import "strings"

// meaning is what a word in a cell or a title says.
type meaning int

const (
	unknownWord meaning = iota
	keepWord
	removeWord
	yesWord
	noWord
	employedWord
	leftWord
)

// meanings are by folded word.
var meanings = indexWords(map[meaning]string{
	keepWord: `keep kept keepaccess approve approved approveaccess maintain maintained maintainaccess retain retained
		retainaccess certify certified recertify confirm confirmed accept accepted allow allowed nochange
		behalten beibehalten genehmigt conserver garder maintenir mantener conservar manter mantenere behouden`,
	removeWord: `remove removed removeaccess toremove revoke revoked revokeaccess deny denied denyaccess offboard
		reject rejected delete drop decline declined deprovision
		entfernen entziehen löschen supprimer retirer révoquer eliminar revocar quitar remover rimuovere verwijderen`,
	yesWord:      `yes y true ja oui sí si sim`,
	noWord:       `no n false nein non não nee`,
	employedWord: `active employed current rehired onleave leaveofabsence aktiv actif activo ativo actief`,
	leftWord: `terminated term termed inactive notactive left leaver former exemployee separated resigned retired
		dismissed deceased departed exited ended offboarded withdrawn ausgetreten ausgeschieden inaktiv inactif inactivo`,
})

func indexWords(lists map[meaning]string) map[string]meaning {
	index := map[string]meaning{}
	for m, list := range lists {
		for word := range strings.FieldsSeq(list) {
			index[word] = m
		}
	}
	return index
}

func meaningOf(text string) meaning {
	const longest = 40
	if len(text) > longest {
		return unknownWord
	}
	return meanings[fold(text)]
}

// meaningOfFirstWord gives the meaning of the first word, as in "Terminated - voluntary".
func meaningOfFirstWord(text string) meaning {
	end := strings.IndexAny(text, " -:,;(/_")
	if end < 0 {
		return meaningOf(text)
	}
	return meaningOf(text[:end])
}
