"""Make the examples' files of made-up people and shops: python examples/make_data.py [FOLDER]

Each file of people holds some of the same 300 people, with typing errors and gaps, under headers of its own.
`true_id` says who is who.
Each weekly hour of exercise in the survey lowers the pulse at the clinic by 2 beats, on average.
"""

# ruff: noqa: SIM905

import csv
import datetime
import random
import sys
from pathlib import Path

PEOPLE = 300
FIRMS = 140
BEATS_PER_HOUR = -2.0

WOMEN = """Maria Anna Sofia Emma Fatima Olivia Grace Hannah Priya Chloe Elena Amara Ingrid Yuki Leila Nora
    Beatriz Clara Zofia Miriam Aisha Helen Rosa Freya Naomi Lucia Margaret Imogen Katherine Mei""".split()
MEN = """James David Daniel Mohammed Thomas Lucas Samuel Peter Arjun Oliver Mateo Kwame Henrik Kenji Omar
    Felix Diego Patrick Marek Isaac Yusuf George Victor Callum Andre Stefan William Hugo Joel Wei""".split()
STEMS = (
    "Ash Black Brook Cald Fair Green Hart Holl King Lang Marsh North Oak Pember Red Stan Thorn Whit".split()
)
ENDINGS = "ford ley wood well ton field more wick by combe".split()
TRADES = "Bakery Books Cycles Florists Hardware Opticians Pharmacy Travel".split()
TOWNS = {
    "Eastmere": "01",
    "Westhollow": "02",
    "Larkbridge": "03",
    "Saltby Sands": "04",
    "Upper Fenwold": "05",
}


def skewed(rng, values):
    """One of the values, the first ones more often."""
    return rng.choices(values, [1 / (rank + 8) for rank in range(len(values))])[0]


def make_person(rng, number):
    sex, town, hours = rng.choice("FM"), skewed(rng, list(TOWNS)), rng.randint(0, 10)
    return {
        "first_name": skewed(rng, WOMEN if sex == "F" else MEN),
        "last_name": skewed(rng, STEMS) + skewed(rng, ENDINGS),
        "sex": sex,
        "born": str(datetime.date(1945, 1, 1) + datetime.timedelta(rng.randrange(60 * 365))),
        "town": town,
        "postcode": f"{TOWNS[town]}{rng.randrange(12):03}",
        "exercise": hours,
        "pulse": round(rng.gauss(80 + BEATS_PER_HOUR * hours, 5)),
        "true_id": f"P{number:03}",
    }


def mistype(rng, name):
    at = rng.randrange(1, len(name) - 1)
    dropped, doubled = name[:at] + name[at + 1 :], name[: at + 1] + name[at:]
    swapped = name[:at] + name[at + 1] + name[at] + name[at + 2 :]
    return rng.choice([dropped, doubled, swapped, name[:at] + rng.choice("aeiou") + name[at + 1 :]])


def write_down(rng, person):
    """The person as one record has them."""
    record, stranger = dict(person), make_person(rng, 0)
    for name in ("first_name", "last_name"):
        if rng.random() < 0.15:
            record[name] = mistype(rng, record[name])
    if rng.random() < 0.04:
        record["last_name"] = stranger["last_name"]
    if rng.random() < 0.08:
        record["born"] = f"{record['born'][:8]}{rng.randint(1, 28):02}"
    if rng.random() < 0.12:
        record["town"], record["postcode"] = stranger["town"], stranger["postcode"]
    for name, chance in (("first_name", 0.03), ("born", 0.15), ("postcode", 0.1)):
        if rng.random() < chance:
            record[name] = ""
    return record


def for_register(record):
    return {name: record[name] for name in ("first_name", "last_name", "sex", "born", "town", "postcode")}


def for_survey(record):
    return {
        "Full name": f"{record['first_name']} {record['last_name']}".strip(),
        "Gender": {"F": "Female", "M": "Male"}[record["sex"]],
        "Date of birth": "/".join(reversed(record["born"].split("-"))),
        "City": record["town"],
        "ZIP": record["postcode"],
        "exercise": record["exercise"],
    }


def for_clinic(record):
    return {
        "surname": record["last_name"].upper(),
        "forename": record["first_name"],
        "dob": record["born"],
        "sex": record["sex"],
        "post_code": record["postcode"],
        "locality": record["town"],
        "pulse": record["pulse"],
    }


def make_shops(rng):
    """Half of the firms have several branches, and most branches are listed twice."""
    places = [stem + ending for stem in STEMS for ending in ENDINGS]
    rows = []
    for place in rng.sample(places, FIRMS):
        name, town = f"{place} {rng.choice(TRADES)}", rng.choice(list(TOWNS))
        for _ in range(rng.choice([1, 1, 2, 3])):
            where, branch = f"{rng.randint(1, 200)} {rng.choice(places)} Road", f"B{len(rows):03}"
            for _ in range(rng.choice([1, 2, 2])):
                spelled = [mistype(rng, text) if rng.random() < 0.5 else text for text in (name, where)]
                rows.append({"company": spelled[0], "where": spelled[1], "town": town, "true_id": branch})
    return rng.sample(rows, len(rows))


def make_hospital(rng, people):
    """Two systems, each with its own ids. Half of the rows have a national id, which is never wrong."""
    national = dict(
        zip(
            (person["true_id"] for person in people), rng.sample(range(10**8, 9 * 10**8), PEOPLE), strict=True
        )
    )
    ehr, billing = [], []
    for rows, size in ((ehr, 260), (billing, 180)):
        for number, person in enumerate(rng.sample(people, size), 1):
            record, own = write_down(rng, person), str(national[person["true_id"]]) * (rng.random() < 0.5)
            written = datetime.datetime(2024, 1, 1) + datetime.timedelta(minutes=rng.randrange(10**6))
            if rows is ehr:
                cells = {"mrn": f"M{number:04}", **for_register(record), "national_id": own}
            else:
                cells = {
                    "account_no": 5000 + number,
                    **for_survey(record),
                    "ssn": own and f"{own[:3]}-{own[3:5]}-{own[5:]}",
                }
                del cells["exercise"]
            rows.append(cells | {"updated_at": str(written), "true_id": person["true_id"]})
    return {"ehr": ehr, "billing": billing}


def write(path, rows):
    with open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def main(folder):
    rng = random.Random(1)
    people = [make_person(rng, number) for number in range(PEOPLE)]
    for name, size, repeats, layout in (
        ("register", 220, 15, for_register),
        ("survey", 150, 0, for_survey),
        ("clinic", 150, 0, for_clinic),
    ):
        listed = rng.sample(people, size)
        listed += rng.sample(listed, repeats)
        rng.shuffle(listed)
        rows = [
            {
                "id": f"{name[0].upper()}{row:03}",
                **layout(write_down(rng, person)),
                "true_id": person["true_id"],
            }
            for row, person in enumerate(listed, 1)
        ]
        write(folder / f"{name}.csv", rows)
    write(folder / "shops.csv", make_shops(rng))
    for name, rows in make_hospital(rng, people).items():
        write(folder / f"{name}.csv", rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
