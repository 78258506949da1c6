"""Header words that name no role, and say whom or what a column is about, spelled as the roles' are."""

from __future__ import annotations

from typing import Final

BIRTH: Final = (
    "birth born dob nacimiento nac nacido naissance naiss ne_le geburt geburts geb geboren nascita nato "
    "nascimento nasc geboorte rozhdeniya urodzenia fodsels fodelse fodd fodt syntyma narozeni narodzhennya "
    "dogum szuletesi lahir nasterii gennisis lmyld"
)
DATE: Final = "date dt datum fecha data dato tarih tarihi tanggal"
NAME: Final = "name names nm nombre nom nome naam navn namn nimi jmeno nev nama nume adi onoma lsm"

ANY_NAME: Final = f"{NAME} customer client patient person contact member donor"
"""Words for a name of any sort. The cells and the table's other columns show which."""

INDIVIDUALS: Final = (
    "individual voter elector candidate cand applicant employee student resident respondent participant "
    "victim casualty deceased decedent cust persona cliente paciente candidato votante victima fallecido "
    "personne candidat electeur elu victime defunt kunde kandidat bewerber wahler opfer paziente elettore "
    "vittima pessoa eleitor vitima persoon klant kandidaat kiezer slachtoffer "
    "subject decede ehdokas kandydat kandydata kandidata aday"
)
"""Words for the individual that a row is about. Alone, each is a header for its name."""

NEUTRAL: Final = (
    f"{ANY_NAME} {INDIVIDUALS} {DATE} {BIRTH} full legal current primary standard std clean text txt "
    "code cd "
    "codigo ds desc description value years initial display raw info str"
)
"""Words that may stand beside a role's, and leave it the individual's own."""

WORKS: Final = (
    "song track recording album release work book movie film game article paper patent cancion pista obra "
    "libro pelicula chanson morceau oeuvre livre lied werk buch canzone brano opera musica faixa livro "
    "boek kappale"
)
"""Alone, or with a word for a name, each is a header for a title."""

THINGS: Final = (
    f"{WORKS} beer wine item brand model shop store school place venue station journal playlist marca tienda "
    "marque magasin marke artikel negozio loja merk winkel label district precinct ward constituency "
    "committee coalition team file partido coligacion parti liste circonscription partei wahlkreis partito "
    "lista collegio coligacao partij lijst"
)
"""Words that say that a name is not a person's."""

WRITERS: Final = "author inventor autor auteur autore inventeur erfinder inventore uitvinder"
"""Words for one of those who sign a work. A list of signatures is about them."""

MAKERS: Final = (
    f"{WRITERS} authors inventors autores auteurs autori artist artists composer performer singer lyricist "
    "conductor writer director actor artista compositor interprete artiste compositeur kunstler interpret "
    "komponist compositore artiest"
)
"""Words for the people behind a title. Beside one, they describe it."""

OF_A_SIGNATURE: Final = (
    "coauthor coauthors coinventor coinventors coautores coauteurs coautori koautoren affiliation "
    "affiliations afiliacion afiliacao affiliazione orcid author_position author_order inventor_sequence"
)
"""Words for what one signer of a work has, and the work itself has not."""

OFFICERS: Final = (
    "owner officer official director manager president ceo founder treasurer representative principal "
    "propietario representante gerente gerant dirigeant inhaber geschaftsfuhrer titolare socio eigenaar"
)
"""Words for the people behind a firm."""

OTHER: Final = (
    "other alt alternate alternative former previous prev old prior anterior otro otros ancien ancienne "
    "autre autres fruher fruhere fruherer weitere andere precedente altri outro outros vorig vorige tidigare"
)
"""Words that make a name another of the same individual's."""
OTHER_NAMES: Final = (
    "alias aliases aliasse aliasname aka akas known_as pseudonym pseudonyms pseudonyme seudonimo pseudonimo "
    "dba fka trading_as trading_name trade_name"
)
AT_BIRTH: Final = (
    "maiden nee birth_name birth_surname married_name jeune_fille nom_naissance nom_usage nom_epouse "
    "geburtsname madchenname soltera solteira nubile meisjesnaam geboortenaam rodowe panienskie rodne "
    "flicknamn"
)
"""Words for another family name."""
FAMILIAR: Final = "nickname nick_name preferred_name apodo surnom spitzname rufname soprannome bijnaam"

SUBJECTS: Final = {
    "employer": "employer company firm empresa empleador employeur entreprise arbeitgeber firma "
    "datore azienda "
    "empregador werkgever bedrijf",
    "work": "work workplace office business trabajo travail bureau arbeit lavoro ufficio trabalho "
    "werk kantoor",
    "provider": "doctor gp physician provider hospital clinic practice school agent medico medecin "
    "arzt huisarts",
    "spouse": "spouse partner husband wife conyuge conjoint ehepartner coniuge conjuge echtgenoot",
    "mother": "mother mothers madre mere mutter mae moeder anne",
    "father": "father fathers padre pere vater pai vader baba",
    "relative": "parent guardian emergency kin nok tutor tuteur notfall voogd",
    "associate": "coauthor coauthors coinventor coinventors attorney examiner witness suplente suppleant "
    "remplacant supplente",
    "previous": "previous prev former old maiden alias anterior ancien ancienne fruher precedente vorig",
    "birth": BIRTH,
    "death": "death died dod deceased defuncion deces tod sterbe morte decesso obito overlijden",
    "event": "visit admission admitted discharge appointment order purchase transaction payment invoice gift "
    "registration registered signup joined hire start end created updated modified founded established "
    "published released issued expires since elected appointed enlisted hired visita ingreso pedido "
    "visite commande besuch aufnahme bestell ricovero ordine consulta bezoek opname",
    "occasion": "event incident election batch evento eleccion evenement ereignis elezione eleicao "
    "verkiezing",
}
"""Words that say that a column is about someone or something other than the individual as it now is."""
