"""Other names for the countries whose files most often use a code or a local name."""

import re

from abm.demography.reading.vocabulary import fold

_NAMES = """\
Argentina|AR|ARG; Australia|AU|AUS; Austria|AT|AUT|Österreich; Belgium|BE|BEL|Belgique|België
Bolivia|BO|BOL|Bolivia (Plurinational State of); Brazil|BR|BRA|Brasil; Bulgaria|BG|BGR
Canada|CA|CAN; Chile|CL|CHL; China|CN|CHN|中国; Croatia|HR|HRV|Hrvatska; Cyprus|CY|CYP
Czechia|CZ|CZE|Czech Republic|Česko; Denmark|DK|DNK|Danmark; Estonia|EE|EST|Eesti
Finland|FI|FIN|Suomi; France|FR|FRA|FRATNP; Germany|DE|DEU|DEUTNP|Deutschland
Greece|GR|EL|GRC; Hong Kong|HK|HKG|China, Hong Kong SAR; Hungary|HU|HUN|Magyarország
Iceland|IS|ISL; India|IN|IND; Indonesia|ID|IDN; Iran|IR|IRN|Iran (Islamic Republic of)
Ireland|IE|IRL; Israel|IL|ISR; Italy|IT|ITA|Italia; Japan|JP|JPN|日本; Latvia|LV|LVA|Latvija
Lithuania|LT|LTU|Lietuva; Luxembourg|LU|LUX; Malta|MT|MLT; Mexico|MX|MEX
Moldova|MD|MDA|Republic of Moldova; Netherlands|NL|NLD|Nederland; New Zealand|NZ|NZL
Norway|NO|NOR|Norge; Poland|PL|POL|Polska; Portugal|PT|PRT; Romania|RO|ROU
Russia|RU|RUS|Russian Federation; Serbia|RS|SRB; Singapore|SG|SGP; Slovakia|SK|SVK|Slovak Republic
Slovenia|SI|SVN|Slovenija; South Africa|ZA|ZAF; Spain|ES|ESP|España; Sweden|SE|SWE|Sverige
South Korea|KR|KOR|Korea|Republic of Korea|Korea, Rep.|대한민국
Switzerland|CH|CHE|Schweiz|Suisse; Taiwan|TW|TWN|China, Taiwan Province of China
Tanzania|TZ|TZA|United Republic of Tanzania; Thailand|TH|THA; Turkey|TR|TUR|Türkiye
Ukraine|UA|UKR; United Kingdom|GB|UK|GBR|U.K.|Britain; Vietnam|VN|VNM|Viet Nam
United States|US|USA|U.S.|U.S.A.|United States of America
Venezuela|VE|VEN|Venezuela (Bolivarian Republic of)"""

_USUAL_NAME = {
    fold(alias): entry.split("|")[0]
    for entry in re.split(r"; |\n", _NAMES)
    for alias in entry.split("|")
}


def country_key(name: str) -> str:
    """Return a key that all the known names and codes of a country share."""
    folded = fold(name).removeprefix("the ").lstrip("0")
    return fold(_USUAL_NAME.get(folded, folded))


def is_known_country(name: str) -> bool:
    """Say whether a name is one of those listed here."""
    return country_key(name) in _USUAL_NAME


def country_in_title(title: list[str]) -> str | None:
    """Return the one country that a part of the title, between commas or the like, names."""
    parts = (part for line in title for part in re.split(r"[,:;]| - ", line))
    keys = {country_key(part) for part in parts if len(part.strip()) > 3}
    found = [_USUAL_NAME[key] for key in keys if key in _USUAL_NAME]
    return found[0] if len(found) == 1 else None
