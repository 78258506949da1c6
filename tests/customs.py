"""Tables whose names, numbers and codes are written by customs that a person sees through. All are made up.

Each function takes a seed, and gives sources with a `true_id`.
"""

import numpy as np
import polars as pl

from catalogues import typo
from registers import words


def _names(rng, count):
    return [word.title() for word in words(rng, count)]


def _skewed(rng, values, size, offset=4):
    weights = 1 / (np.arange(len(values)) + offset)
    return [values[at] for at in rng.choice(len(values), size, p=weights / weights.sum())]


def _slip(rng, text, rate=0.04):
    return typo(rng, text) if rng.random() < rate else text


def _people(rng, count=1200):
    streets, days = _names(rng, 300), rng.integers(25_000, size=count)
    columns = {
        "given": _skewed(rng, _names(rng, 150), count),
        "family": _skewed(rng, _names(rng, 600), count, 10),
        "born": (np.datetime64("1940-01-01") + days).astype(str).tolist(),
        "street": [f"{rng.choice(streets)}weg {rng.integers(1, 90)}" for _ in range(count)],
        "town": _skewed(rng, _names(rng, 30), count),
    }
    return pl.DataFrame(columns).with_row_index("true_id").to_dicts()


def _halves(rng, rows):
    """Two files that share half of their rows."""
    rows, third = [rows[at] for at in rng.permutation(len(rows))], len(rows) // 3
    return rows[:-third], rows[third:]


def _listed(rng, rows, most=3):
    """One file with each row up to so many times."""
    rows = [row for row in rows for _ in range(rng.integers(1, most + 1))]
    return [rows[at] for at in rng.permutation(len(rows))]


def _table(headers, rows):
    return pl.DataFrame(list(rows), ["true_id", *headers.split()], orient="row", infer_schema_length=None)


def sample_customers(seed):
    """Clerks booked 50 strangers under the name on a form's example. One real customer has 50 rows too."""
    rng = np.random.default_rng(seed)
    people = _people(rng)
    rows = _listed(rng, people[50:]) + [people[60]] * 50
    rows += [p | {"given": "Erika", "family": "Mustermann", "born": "1964-08-12"} for p in people[:50]]
    rows = (
        (p["true_id"], _slip(rng, p["given"]), p["family"], p["born"], p["street"], p["town"]) for p in rows
    )
    return [_table("Vorname Nachname Geburtsdatum Strasse Ort", rows)]


def couples(seed):
    """Spanish members, of whom some pay as "Ana y Luis Gil". Such a row has no truth."""
    rng = np.random.default_rng(seed)
    people, rows = _people(rng), []
    for one, other in zip(people[:700:2], people[1:700:2], strict=True):
        other |= {key: one[key] for key in ("family", "street", "town")} | {"with": one["given"]}
        one["with"] = other["given"]
    for p in _listed(rng, people):
        is_joint = "with" in p and rng.random() < 0.35
        name = f"{p['given']} y {p['with']} {p['family']}" if is_joint else f"{p['given']} {p['family']}"
        rows.append((None if is_joint else p["true_id"], _slip(rng, name), p["street"], p["town"]))
    return [_table("nombre_completo domicilio localidad", rows)]


def maiden_names(seed):
    """A French register has a third of its people under a married name. A school has the name at birth."""
    rng = np.random.default_rng(seed)
    people = _people(rng)
    for p in people:
        p["now"] = rng.choice(people)["family"] if rng.random() < 1 / 3 else None
    register, school = _halves(rng, people)
    married = (
        (
            p["true_id"],
            p["given"],
            p["now"] or p["family"],
            p["now"] and p["family"],
            p["born"][:4],
            p["town"],
        )
        for p in register
    )
    pupils = ((p["true_id"], p["given"], _slip(rng, p["family"]), p["born"][:4], p["town"]) for p in school)
    return [
        _table("prenom nom nom_de_jeune_fille annee_naissance ville", married),
        _table("prenom nom annee_naissance ville", pupils),
    ]


def owners(seed):
    """Polish landowners, of whom a third are firms, some at their founder's address."""
    rng = np.random.default_rng(seed)
    people, trades = _people(rng), ["Budownictwo", "Transport", "Meble", "Piekarnia", "Handel", "Uslugi"]
    for founder, firm in zip(people[::3], people[1::3], strict=True):
        firm |= {key: founder[key] for key in ("family", "street", "town") if firm["true_id"] % 2}
        firm["trade"] = rng.choice(trades)

    def name(p):
        form = rng.choice(["", " Sp. z o.o.", " sp. z o. o.", " S.A.", " Sp.k."])
        return f"{p['family']} {p['trade']}{form}" if "trade" in p else f"{p['given']} {p['family']}"

    rows = ((p["true_id"], _slip(rng, name(p)), p["street"], p["town"]) for p in _listed(rng, people))
    return [_table("name address city", rows)]


def patient_resources(seed):
    """Lists of structs as in FHIR, against a flat file."""
    rng = np.random.default_rng(seed)
    people = [p | {"phone": f"617-{rng.integers(200, 999)}-{rng.integers(1000, 9999)}"} for p in _people(rng)]
    nested, flat = _halves(rng, people)

    def resource(p):
        former = [{"use": "old", "family": rng.choice(people)["family"], "given": [p["given"]]}]
        return {
            "true_id": p["true_id"],
            "name": [{"use": "official", "family": p["family"], "given": [_slip(rng, p["given"])]}]
            + former * int(rng.random() < 0.2),
            "telecom": [{"system": "phone", "value": p["phone"]}] * int(rng.random() < 0.6),
            "address": [{"line": [p["street"]], "city": p["town"]}],
        }

    rows = (
        (p["true_id"], p["given"], _slip(rng, p["family"]), p["phone"], p["street"], p["town"]) for p in flat
    )
    return [pl.DataFrame(map(resource, nested)), _table("first_name last_name phone street city", rows)]


def bare_initials(seed):
    """Doctors in a register, against an index of papers that writes "Smith JA"."""
    rng = np.random.default_rng(seed)
    people = _people(rng)
    register, index = _halves(rng, [p | {"middle": rng.choice(people)["given"]} for p in people])
    whole = ((p["true_id"], p["given"], p["middle"], p["family"], p["town"]) for p in register)
    short = ((p["true_id"], f"{p['family']} {p['given'][0]}{p['middle'][0]}", p["town"]) for p in index)
    return [_table("first_name middle_name last_name city", whole), _table("name city", short)]


def two_transcriptions(seed):
    """Russian names as English and German officials spell them."""
    rng = np.random.default_rng(seed)
    consonants = "v/w sh/sch ch/tsch z/s ts/z kh/ch k/k l/l m/m n/n r/r d/d b/b t/t p/p"
    vowels = "a/a o/o e/e i/i u/u ya/ja yu/ju"

    def name(ending):
        sounds = [rng.choice(each.split()) for _ in range(2) for each in (consonants, vowels)] + [ending]
        return ["".join(sound.split("/")[custom] for sound in sounds).title() for custom in (0, 1)]

    given = _skewed(rng, [name(rng.choice(["y/j", "n/n", "r/r"])) for _ in range(60)], 1200)
    family = _skewed(rng, [name(rng.choice(["v/w", "sky/ski", "n/n"])) for _ in range(600)], 1200, 10)
    files = _halves(rng, list(zip(range(1200), given, family, rng.integers(1940, 2000, 1200), strict=True)))
    return [
        _table(
            headers, ((who, first[custom], last[custom], year) for who, first, last, year in files[custom])
        )
        for custom, headers in enumerate(["given_name surname birth_year", "Vorname Nachname Geburtsjahr"])
    ]


def homophones(seed):
    """Chinese names, many of which sound alike, and a few foreigners in Latin letters."""
    rng = np.random.default_rng(seed)
    family, given = list("张章李黎王汪陈程余于"), list("伟薇威维丽利立力静敬京晶明铭鸣名宇雨玉语")
    people = _people(rng)
    for p in people:
        chinese = rng.choice(family) + "".join(rng.choice(given, 2))
        p["name"] = f"{p['given']} {p['family']}" if rng.random() < 0.05 else chinese
    rows = ((p["true_id"], p["name"], p["born"][:4], p["town"]) for p in _listed(rng, people))
    return [_table("姓名 birth_year city", rows)]


def later_wave(seed):
    """An Italian panel, asked again after seven years."""
    rng = np.random.default_rng(seed)
    people = _people(rng)
    for p, family in zip(people, _skewed(rng, _names(rng, 150), len(people)), strict=True):
        p |= {"family": family, "age": 2015 - int(p["born"][:4])}

    def wave(rows, later):
        age = (p["age"] + later + int(rng.choice([-1, 0, 0, 0, 1])) for p in rows)
        cells = ((p["true_id"], _slip(rng, p["given"]), p["family"], next(age), p["town"]) for p in rows)
        return _table("nome cognome eta comune", cells)

    return [wave(rows, later) for rows, later in zip(_halves(rng, people), (0, 7), strict=True)]


def two_date_orders(seed):
    """An export in which a sixth of the dates have the month first, against a file with ISO dates."""
    rng = np.random.default_rng(seed)
    mixed, plain = _halves(rng, _people(rng))

    def written(date):
        year, *parts = date.split("-")
        return ".".join([*(parts if rng.random() < 1 / 6 else parts[::-1]), year])

    return [
        _table(
            "voornaam achternaam geboortedatum",
            ((p["true_id"], _slip(rng, p["given"]), _slip(rng, p["family"]), write(p["born"])) for p in rows),
        )
        for rows, write in ((mixed, written), (plain, str))
    ]


def insured_twins(seed):
    """One child in 25 has a twin with a like name, and the next insurance number."""
    rng = np.random.default_rng(seed)
    people = [p | {"number": int(rng.integers(10**8, 10**9))} for p in _people(rng)]
    for at in range(1, len(people), 25):
        first = people[at - 1]
        people[at] = first | {"true_id": at, "given": first["given"] + "a", "number": first["number"] + 1}

    def row(p):
        return p["true_id"], _slip(rng, p["given"]), p["family"], p["born"], p["street"], f"K{p['number']}"

    headers = "Vorname Nachname Geburtsdatum Strasse Versichertennummer"
    return [_table(headers, map(row, rows)) for rows in _halves(rng, people)]


def french_bodies(seed):
    """A third of one file's bodies go by the initials of their long words, with or without full stops."""
    rng = np.random.default_rng(seed)
    own, towns = _names(rng, 900), _names(rng, 30)
    sorts = ["Centre", "Association", "Institut", "Fédération", "Bureau", "Maison", "Groupement", "Office"]
    aims = [
        "de Recherche",
        "des Artisans",
        "pour la Santé",
        "du Logement",
        "de la Jeunesse",
        "des Transports",
    ]
    names = (f"{rng.choice(sorts)} {rng.choice(aims)} de {' '.join(rng.choice(own, 2))}" for _ in range(1200))
    whole, short = _halves(rng, list(zip(range(1200), names, _skewed(rng, towns, 1200), strict=True)))

    def initials(name):
        return rng.choice(["", "."]).join(word[0] for word in name.split() if word.istitle())

    short = [(who, initials(name) if rng.random() < 1 / 3 else name, town) for who, name, town in short]
    return [_table("raison_sociale ville", rows) for rows in (whole, short)]


def bank_statement(seed):
    """German bookings, each with a means of payment, a date and a reference around the shop's name."""
    rng = np.random.default_rng(seed)
    trades, rows = ["Apotheke", "Markt", "Tankstelle", "Baeckerei", "Kiosk", "Friseur"], []
    for who, name in enumerate(_names(rng, 300)):
        shop = f"{name} {rng.choice(trades)}"
        for _ in range(min(rng.geometric(0.25), 25)):
            means = rng.choice(["", "Kartenzahlung ", "SEPA-Lastschrift ", "SumUp *", "girocard "])
            date = f"{rng.integers(1, 29):02}.{rng.integers(1, 13):02}.2025"
            rows.append((who, f"{means}{date} {shop} EREF+{rng.integers(16**9):X}"))
    return [_table("Buchungstext", (rows[at] for at in rng.permutation(len(rows))))]


def profiles(seed):
    """Musicians with common names, and their pages on three platforms or on a site of their own."""
    rng = np.random.default_rng(seed)
    given, family, handles, rows = _names(rng, 25), _names(rng, 30), words(rng, 900), []
    for who, handle in enumerate(handles):
        page = rng.choice(
            ["tunes.example/{}", "clips.example/user/{}", "book.example/p.php?id={}", "{}.example"]
        )
        rows.append((who, f"{rng.choice(given)} {rng.choice(family)}", page.format(f"{handle}{who}")))

    def written(page):
        tracked = ("&" if "?" in page else "?") + f"utm_source={rng.integers(99)}"
        return rng.choice(["", "www.", "https://", "http://m."]) + page + rng.choice(["", tracked, "#top"])

    return [
        _table("full_name Profil", ((who, name, written(page)) for who, name, page in _listed(rng, rows)))
    ]


def hardware(seed):
    """Paint and cable in several sizes, in small units in one Spanish shop and in large ones in another."""
    rng = np.random.default_rng(seed)
    goods = [
        ("Pintura Blanca", "ml", "litros", 1000),
        ("Cable Flexible", "cm", "m", 100),
        ("Yeso", "gr", "Kg", 1000),
    ]
    rows = [
        (f"{good} {brand}", int(size), *units)
        for brand in _names(rng, 130)
        for good, *units in goods
        for size in rng.choice([125, 250, 500, 750, 1250, 2500, 4000, 5000], 3, replace=False)
    ]
    one, other = _halves(rng, list(enumerate(rows)))
    small = ((who, f"{name} {size}{unit}") for who, (name, size, unit, _, _) in one)
    large = (
        (who, f"{name} {size / per:g} {unit}".replace(".", ",")) for who, (name, size, _, unit, per) in other
    )
    return [_table("producto", small), _table("producto", large)]


CASES = [
    sample_customers,
    couples,
    maiden_names,
    owners,
    patient_resources,
    bare_initials,
    two_transcriptions,
    homophones,
    later_wave,
    two_date_orders,
    insured_twins,
    french_bodies,
    bank_statement,
    profiles,
    hardware,
]
