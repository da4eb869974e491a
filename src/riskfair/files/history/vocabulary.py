"""The words that mean something in a history, in the form that `names.words` or `names.loose` gives."""

from riskfair.files import names


def _set(*texts: str) -> frozenset[str]:
    return frozenset(names.loose(word) for text in texts for word in text.split())


# No word here means yes in one of these languages and no in another.
_YES = _set(
    "ja oui sí si sì sim tak ano áno da igen evet kyllä jah taip jā já ya có да так 是 はい 예 네 ใช่ हाँ",
    "ναι כן نعم بله vero verdadeiro waar sant sand tosi prawda pravda igaz doğru истина 真 ○ ◯ 〇 ✓ ✔ ✅",  # noqa: RUF001
)
_NO = _set(
    "non nein nee neen nej nei não nao nie ne nē nu nem hayır hayir ei tidak không όχι нет не ні",  # noqa: RUF001
    "否 不是 いいえ 아니요 아니오 ไม่ नहीं לא لا خیر",
    "onwaar falskt falsk usann epätosi fałsz nepravda hamis yanlış ложь 假 × ✗ ✘ ❌",  # noqa: RUF001
)
# Initials count only in these pairs, since among others "o" may as well be overcast.
INITIALS = ("yn", "tf", "jn", "sn", "on")
TRUTHS = dict.fromkeys([*_YES, *(pair[0] for pair in INITIALS)], 1.0) | dict.fromkeys(
    [*_NO, *(pair[1] for pair in INITIALS)], 0.0
)
MISSING = _set("na n/a n.a. nan null missing ? . .. ... -- k.a.")

TIME = (names.SCENARIO_WORDS - _set("scenario scenarios state states")) | _set(
    "hour night tag woche monat jahr zeit jour semaine mois annee fecha dia semana mes data giorno dag"
)
SITE = names.OBJECT_WORDS | _set("station stations ort standort lieu")
COUNT = _set("count counts frequency freq occurrences weight")
# These may also number the rows.
LIKELY_COUNT = _set(
    "n times often cases observations days nights weeks months years hours anzahl haufigkeit tage nombre",
    "frequence effectif jours frecuencia dias frequenza giorni aantal dagen veces vezes volte keer",
    "liczba dni 天数 日数 次数 回数 频数 度数",
)
NUMBER_OF = _set("number no num nr nb of de der total observed seen how")

# What a heading says of the value 1.
GOOD = _set("quality good clear ok success successful available availability usable value open up sunny")
NEGATIONS = _set("free no not without nicht ohne kein sans pas non sin senza")
