"""Finding users by name, phone and department, in a new store and in one from before each was added."""

from syncd_store import users
from syncd_store.admin import accounts
from syncd_store.admin.action import Actor
from syncd_store.db import tables
from syncd_store.db.database import Store
from syncd_store.db.migrations.versions import r0003_vanished, r0005_search_department
from syncd_store.model.names import fold_name

PEOPLE = {
    "jg": {"display_name": "José García", "phone": "+1 (202) 555-0110", "department": "Forskning og Økonomi"},
    "ls": {"display_name": "Łukasz Søren-Weiß", "mobile": "+44 (0)20 7946 0321", "department": "R&D"},
    "u-17": {"display_name": "김민준 100%", "phone": "01.99.00.12.34"},
}
FOUND = {
    "jg": ["garcia jose", "GARCÍA, Jose\u0301", "202.555.0110", "+12025550110", "555 0110 jose", "okonomi"],
    "ls": ["weiss lukasz", "soren", "020 7946 0321", "+44 20 7946 0321", "0044 2079460321", "r&d soren"],
    "u-17": ["u-17", "민준", "%", "+33 1 99 00 12 34", "0199001234"],
    None: ["jose soren", "0110 555", "_", ",", "기", " ".join(f"w{n}" for n in range(2000))],
}


def test_accents_word_order_and_punctuation_do_not_matter(migrated_url):
    with Store(migrated_url) as store:
        for login, fields in PEOPLE.items():
            accounts.add_user(store, Actor("test"), login, fields=fields)
        with store.writing() as db:
            for login, queries in FOUND.items():
                for query in queries:
                    found = users.page(db, users.UserSearch(text=query), 0, 10)
                    assert [user.login for user in found] == ([login] if login else []), query

            rows = tables.users.select().order_by("id")
            written = db.execute(rows).all()
            for login, fields in PEOPLE.items():
                old = fold_name(f"{login} {fields['display_name']}")
                db.execute(tables.users.update().filter_by(login=login).values(search_text=old))
            r0003_vanished._rebuild_search_text(db)
            r0005_search_department._add_departments(db)
            assert db.execute(rows).all() == written
