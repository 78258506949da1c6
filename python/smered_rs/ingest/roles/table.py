"""The roles. To add one, add a row.

Header words are written in lower case without accents, with `_` inside a phrase. They are in English,
Spanish, French, German, Italian, Portuguese and Dutch, with the commonest ones of some twenty other
languages. Those of other scripts are spelled as `header_words` gives them.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Final

from smered_rs.core.fields import Kind, Scope
from smered_rs.ingest.roles import looks
from smered_rs.ingest.roles.looks import Look, any_of, between
from smered_rs.ingest.roles.vocabulary import BIRTH, DATE


@dataclass(frozen=True)
class Role:
    name: str
    words: str
    """Header words that name the role."""
    look: Look
    """The test by which the cells bear a header out."""
    hints: str = ""
    """Vaguer header words, which count only if no role is named."""
    evident: Look | None = None
    """The test by which cells show the role under a header that says nothing."""
    kind: Kind | None = None
    """The kind of its fields. Otherwise that is inferred."""
    cleaning: str | None = None
    """A key of `CLEANINGS`."""
    single: bool = True
    """Whether an individual has one, so that two sources' columns with the role hold the same thing."""
    listed: bool = False
    """Whether an individual may have several at once, in one cell or in several columns."""
    scope: Scope = "unknown"


_YEAR: Final = "year yr yyyy ano anio annee jahr anno jaar god ar aar vuosi rok yili tahun"
_MONTH: Final = "month mon mm mes mois monat mese maand"
_DAY: Final = "day dd dia jour tag giorno dag"


def _of_birth(parts: str) -> str:
    """Each word for a part of a date, before or after each word for birth."""
    pairs = ((part, birth) for part in parts.split() for birth in BIRTH.split())
    return " ".join(f"{part}_{birth} {birth}_{part}" for part, birth in pairs)


_ROWS: Final = (
    Role(
        "given_name",
        "first_name first_names first_nm firstn given given_name given_names forename forenames "
        "fname christian_name "
        "first nombres nombre_pila primer_nombre prenom prenoms vorname vornamen primeiro_nome nome_proprio "
        "voornaam voornamen roepnaam imya imie fornamn fornavn "
        "imiona etunimi etunimet keresztnev utonev prenume nama_depan im_ya",
        looks.name_part,
        hints="fn initials initialen voorletters",
        evident=looks.english_given_name,
        cleaning="given_name",
        scope="identity",
    ),
    Role(
        "middle_name",
        "middle middle_name middle_names middle_initial mname mi segundo_nombre deuxieme_prenom zweitname "
        "zweiter_vorname secondo_nome nome_meio otchestvo "
        "midl mid_name patronymic po_bat_kovi mellomnavn",
        looks.name_part,
        scope="individual",
    ),
    Role(
        "family_name",
        "last last_name last_nm surname surnames family_name name_family lname sname apellido apellidos "
        "primer_apellido apellido_paterno nom_famille patronyme nachname familienname zuname cognome "
        "sobrenome apelido ultimo_nome achternaam familienaam familiya nazwisko efternamn etternavn "
        "efternavn sukunimi prijmeni priezvisko prezime prizvishche soyad soyadi vezeteknev eponymo "
        "paterno",
        looks.name_part,
        hints="family ln",
        cleaning="family_name",
        scope="family",
    ),
    Role(
        "second_family_name",
        "second_surname second_last_name segundo_apellido apellido_materno materno apellido_2",
        looks.name_part,
        scope="family",
    ),
    Role(
        "full_name",
        "full_name person_name nombre_completo nom_complet nom_prenom prenom_nom vollstandiger_name vollname "
        "name_vorname nominativo nome_cognome cognome_nome nombre_apellido nombre_apellidos apellidos_nombre "
        "nome_completo volledige_naam fio pib nama_lengkap ad_soyad adi_soyadi jmeno_prijmeni xing_ming "
        "shi_ming seong_myeong",
        looks.whole_name,
        evident=looks.english_full_name,
        kind="text",
        cleaning="full_name",
        scope="identity",
    ),
    Role(
        "name_suffix",
        "suffix sufx sfx sufijo suffixe sufixo generation",
        looks.name_suffix,
        cleaning="name_suffix",
        scope="individual",
    ),
    Role(
        "honorific",
        "title salutation honorific prefix tratamiento civilite anrede titel titolo titulo aanhef",
        looks.honorific,
        scope="individual",
    ),
    Role(
        "sex",
        "sex gender sexo genero sexe genre geschlecht sesso genere geslacht pol plec "
        "kon kjonn koen sukupuoli pohlavi cinsiyet kelamin fylo xing_bie seong_byeol ljns",
        looks.sex,
        evident=looks.sex_in_words,
        kind="category",
        cleaning="sex",
        scope="individual",
    ),
    Role(
        "birth_date",
        f"{BIRTH} {_of_birth(DATE)} birthday bday bdate geburtstag verjaardag cumpleanos "
        "syntymaaika chu_sheng_ri_qi sheng_nian_yue_ri saeng_nyeon_wol_il",
        looks.date,
        evident=looks.lifetime_of_dates,
        kind="date",
        cleaning="birth_date",
        scope="identity",
    ),
    Role(
        "birth_year",
        f"{_of_birth(_YEAR)} yob byear jahrgang",
        any_of(looks.year, between(0, 99)),
        hints="by",
        scope="identity",
    ),
    Role("birth_month", f"{_of_birth(_MONTH)} bmonth", looks.month, hints="bm mob", scope="individual"),
    Role("birth_day", f"{_of_birth(_DAY)} bday", looks.day, hints="bd", scope="individual"),
    Role(
        "age",
        "age edad alter eta idade leeftijd vozrast alder ika vek vik wiek yas eletkor umur usia "
        "varsta nian_ling",
        between(0, 120),
        scope="individual",
    ),
    Role(
        "email",
        "email emails e_mail mail correo courriel mel posta",
        looks.email,
        evident=looks.email,
        kind="string",
        listed=True,
        scope="contact",
    ),
    Role(
        "phone",
        "phone phones telephone tel mobile mob cell cellphone landline msisdn telefono movil "
        "celular portable "
        "telefon handy mobil rufnummer cellulare telefone telemovel telefoon mobiel gsm",
        looks.phone,
        hints="contact",
        evident=looks.written_phone,
        kind="string",
        cleaning="phone",
        listed=True,
        scope="contact",
    ),
    Role(
        "website",
        "website web_site web url homepage home_page domain www link site webseite internet",
        looks.web_address,
        evident=looks.written_web_address,
        kind="string",
        cleaning="web_address",
        scope="contact",
    ),
    Role(
        "id",
        "ssn soc_sec social_security national_id nino nhs_number passport tax_id dni nie nif curp nir "
        "numero_insee steuer_id codice_fiscale cpf bsn pesel",
        looks.has_digits,
        hints="id identifier identificador identifiant insee",
        single=False,
        scope="individual",
    ),
    Role(
        "address",
        "street street_address address_line calle domicilio rue strasse anschrift via rua logradouro straat",
        looks.address,
        hints="address addr direccion adresse indirizzo endereco morada adres residence",
        evident=looks.street_address,
        scope="home",
    ),
    Role(
        "street",
        "street street_name road calle rue voie strasse via rua logradouro straat straatnaam ulitsa",
        looks.has_words,
        hints="address addr direccion adresse indirizzo endereco morada adres",
        scope="home",
    ),
    Role(
        "house_number",
        "house_number house_no house_num house street_number street_no street_num building_number hausnummer "
        "haus_nr hausnr numero_rue numero_voie civico huisnummer huisnr",
        looks.house_number,
        hints="number numero nr",
        scope="home",
    ),
    Role(
        "unit",
        "unit unit_number flat flat_number apartment apartment_number apt suite piso appartement "
        "wohnung interno",
        looks.short,
        scope="home",
    ),
    Role(
        "town",
        "town city suburb locality village municipality ciudad localidad municipio poblacion ville commune "
        "localite ort stadt wohnort gemeinde citta comune localita cidade localidade concelho plaats stad "
        "woonplaats gemeente gorod",
        looks.letters,
        hints="place lugar lieu luogo local",
        scope="home",
    ),
    Role(
        "region",
        "state province region county estado provincia departement bundesland kanton regione "
        "distrito uf provincie",
        looks.letters,
        scope="home",
    ),
    Role(
        "postcode",
        "postcode post_code postal postal_code zip zipcode zip_code pcode codigo_postal cp code_postal plz "
        "postleitzahl cap cep",
        looks.postcode,
        evident=looks.lettered_postcode,
        kind="string",
        cleaning="postcode",
        scope="home",
    ),
    Role("country", "country pais pays land paese nazione", looks.letters, scope="home"),
    Role(
        "latitude",
        "lat latitude latitud breite breitengrad latitudine breedtegraad",
        between(-90, 90, whole=False),
        scope="home",
    ),
    Role(
        "longitude",
        "lon lng long longitude longitud lange langengrad longitudine lengtegraad",
        between(-180, 180, whole=False),
        scope="home",
    ),
    Role(
        "coordinates",
        "coordinates coords lat_lon lat_lng lat_long location geometry geom position coordenadas coordonnees "
        "koordinaten coordinate coordinaten",
        looks.point,
        kind="number",
        cleaning="point",
        scope="home",
    ),
    Role(
        "organisation",
        "organisation organization org company employer business firm institution affiliation "
        "supplier vendor "
        "site empresa razon_social societe entreprise raison_sociale firma unternehmen arbeitgeber azienda "
        "ragione_sociale razao_social bedrijf organisatie werkgever "
        "denomination denominacion denominazione nome_fantasia handelsnaam foretag virksomhed yritys "
        "toiminimi nazwa nazev naimenovanie unvan eponymia gong_si qi_ye hui_she shang_hao restaurant "
        "hotel brewery charity",
        looks.has_words,
        cleaning="initials",
        scope="contact",
    ),
    Role(
        "product_code",
        "sku mpn ean upc gtin isbn model model_no model_number part_number product_code modelo modele "
        "artikelnummer modello",
        looks.has_digits,
        single=False,
    ),
    Role(
        "title",
        "title product product_name item_name titulo producto titre produit titel produkt bezeichnung titolo "
        "prodotto produto",
        looks.has_words,
    ),
    Role(
        "description",
        "description desc notes comments remarks summary abstract descripcion observaciones remarques "
        "beschreibung bemerkung descrizione descricao omschrijving opmerkingen",
        looks.has_words,
        single=False,
    ),
    Role(
        "row_date",
        "timestamp created updated modified",
        looks.date,
        hints=DATE,
        kind="date",
        single=False,
        scope="row",
    ),
    Role(
        "amount",
        "amount price total cost fee wages salary balance quantity importe monto precio montant prix betrag "
        "preis importo prezzo valor preco bedrag prijs",
        looks.amount,
        single=False,
        scope="row",
    ),
)
ROLES: Final = {role.name: role for role in _ROWS}
