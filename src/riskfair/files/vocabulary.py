"""Words that hint at what a row or column holds. They back the data up, and alone they only raise a doubt.

`names.role_of` holds the words that a written table escapes with brackets. That list belongs to the file
format and cannot change, whereas these may grow.
"""

# ruff: noqa: RUF001

import re
from enum import Enum, auto

from riskfair.files import names
from riskfair.files.names import Role


class Vocabulary:
    """Words in any case, with or without accents or a plural s. One marked * may be part of a longer word."""

    def __init__(self, text: str, known: frozenset[str] = frozenset()) -> None:
        entries = [(entry.endswith("*"), " ".join(names.words(entry))) for entry in text.split()]
        self._words = known | {word + s for is_stem, word in entries if not is_stem for s in ("", "s")}
        self._stems = re.compile("|".join(word for is_stem, word in entries if is_stem) or "$^")

    def __contains__(self, word: str) -> bool:
        return word in self._words or (bool(word) and self._stems.search(word) is not None)

    def is_in(self, text: str) -> bool:
        return any(word in self for word in names.words(text))

    def is_all_of(self, text: str) -> bool:
        """Whether a name says this and no more, as "Total points" does and "Total station" does not."""
        found = [word for word in names.words(text) if word in self or word not in _FILLERS]
        return bool(found) and all(word in self for word in found)


_FILLERS = Vocabulary(
    "grand overall sub all of the per in by for each row column point weight score value rating bid utility "
    "amount net running weighted expected general de des du la le del der your full first last my "
    "percent pct eur usd gbp chf",
    names.OBJECT_WORDS | names.AGENT_WORDS,
)
AGENTS = Vocabulary(
    "employee staff worker colleague guest child children kid sibling voter reviewer referee teacher pupil "
    "tenant roommate flatmate resident customer client buyer applicant candidate volunteer nurse doctor "
    "attendee delegate coworker housemate investor creditor relative cousin grandchild grandchildren spouse "
    "driver researcher beneficiary beneficiaries claimant stakeholder family families household friend who "
    "mitarbeiter* teilnehmer* schüler* studierende* studentin personen erbe erben gast gäste kinder "
    "spieler bieter mitglied kunde wer employé salarié étudiant étudiante élève personne héritier invité "
    "joueur membre enfant qui empleado estudiante alumno alumna persona participante heredero invitado "
    "jugador socio agente pessoa aluno estudante funcionário herdeiro studente dipendente partecipante "
    "erede medewerker deelnemer leerling persoon erfgenaam deltagare deltager elev anställd pracownik "
    "uczestnik osoba uczeń öğrenci çalışan katılımcı kişi сотрудник участник студент ученик наследник "
    "学生 员工 参与者 成员 姓名 氏名 社員 従業員 参加者 生徒 학생 직원 참가자",
    names.AGENT_WORDS,
)
OBJECTS = Vocabulary(
    "request room chore shift seat paper topic article thing gift property plot desk job station "
    "picture option module class seminar workshop book gegenstand artikel kurs raum zimmer aufgabe standort "
    "ort projekt thema cours bien tâche salle chambre lieu projet sujet curso artículo tarea sitio lugar "
    "proyecto asignatura corso voorwerp vak przedmiot föremål предмет объект курс 物品 项目 课程 品目 科目",
    names.OBJECT_WORDS,
)
NAMES = Vocabulary(
    "vorname nachname surname firstname lastname fullname username nickname prénom nome naam navn namn nimi "
    "imię nazwisko jméno isim имя фио 姓名* 名字* 名前* 氏名* 이름* 성명",
    names.NAME_WORDS,
)
TOTALS = Vocabulary(
    "total subtotal sum totale totaal summe gesamt somme suma σ totalt totaux totales soma somma summa "
    "insgesamt gesamtsumme zwischensumme gesamtergebnis razem celkem összesen toplam yhteensä итого всего "
    "сумма σύνολο 合计 合計 总计 總計 小计 小計 합계"
)
AVERAGES = Vocabulary(
    "average avg mean median minimum maximum min max mittelwert moyenne promedio media medio mediana médiane "
    "durchschnitt* schnitt mittel gemiddelde gemiddeld medel medelvärde snitt gennemsnit keskiarvo średnia "
    "průměr átlag ortalama среднее ø 平均* 평균"
)
NUMBERED = Vocabulary(
    "id no nr num number nummer numero code index idx row ref sku serial seq zip unnamed 0 inventory "
    "catalog catalogue order part phone telephone postal post response ticket invoice article record account "
    "reference line sequence staff employee customer room request entry case bar stock tag registration lfd "
    "matriculation badge parcel unit file sample",
)
ATTRIBUTES = Vocabulary(
    "price cost value worth fee rent quantity quantities qty count copies capacity capacities seats parts "
    "chores chore stock amount unit size area volume length width height depth mass weight distance year age "
    "rank priority latitude longitude lat lon lng altitude elevation expected memory credit ects budget "
    "duration hour minute deadline appraisal appraised estimate estimated valuation quota limit allowance "
    "share funding income salary seniority gpa semester floor stdev std deviation variance "
    "rating level grade bedroom time difference km kg gb mb sqm m2 ha frequency demand supply tax rate "
    "antall aantallen storlek kostnad tid zeit stunden heures durchschnittspreis temps horas tiempo "
    "preis* kosten* wert schätzwert marktwert neuwert zeitwert menge* anzahl* stück stückzahl gewicht* größe "
    "fläche* dauer jahr baujahr alter kapazität plätze priorität anteil bestand länge entfernung "
    "prix coût valeur quantité poids taille surface durée année capacité priorité loyer montant "
    "precio coste costo valor cantidad peso tamaño superficie duración año edad capacidad plazas prioridad "
    "presupuesto importe unidades preço custo quantidade duração orçamento prezzo valore quantità durata "
    "anno prijs waarde aantal duur jaar pris antal vikt värde hinta määrä cena ilość waga wartość počet "
    "množství ár fiyat adet miktar цена стоимость количество вес площадь бюджет τιμή "
    "价格* 價格* 单价* 数量* 數量* 重量* 面积* 成本* 预算* 価格* 単価* 金額* 面積* 予算* 가격* 수량*"
)
UNITS = Vocabulary(
    "h hr hour min minute s sec second day week month year yr kg g t lb mg m km cm mm ft mi m2 m3 ha sqm "
    "sqft l ml kb mb gb tb kw kwh mw pc pcs unit deg eur usd gbp chf euro stk std"
)
# As in "Points left" and "Max items", which are about an agent and no object.
ALLOWANCES = Vocabulary("max min maximum minimum remaining left unspent spent unused available allowed")
GROUPS = Vocabulary("team group lab department dept office club school branch division fund trust")
MONEY = Vocabulary("cash money saving fund account deposit bond geld* argent dinero")
RANKS = Vocabulary("rank ranking ranked rang rangfolge reihenfolge classement classez ordena 排名* 順位*")
WEIGHTS = Vocabulary("weight bid value valuation point score utility rating rank preference punkte gebot")
CHOICES = Vocabulary(
    "choice preference pick wish wahl* wunsch* choix voeu vœu opción scelta keuze 志愿* 希望*"
)
ORDINALS = Vocabulary(
    "first second third fourth fifth 1st 2nd 3rd 4th 5th erst* zweit* dritt* premier 1er deuxième primera "
    "segunda prima seconda eerste tweede"
)
SUBMISSION = Vocabulary(
    "timestamp submitted submitdate submission completion recorded startdate zeitstempel horodateur "
    "horodatage temporal carimbo tijdstempel tidsstämpel cronologiche отметка 时间戳*"
)
SURVEY_RECORDS = Vocabulary(
    "progress duration second finished status seed page lastpage latitude longitude location response "
    "respondent collector id ip address consent time taken recaptcha q score phone complete form"
)

PROBABILITIES = Vocabulary(
    "probab* likelihood chance odds wahrscheinlich* kans waarschijnlijk* sannolikhet* sannsynlig* "
    "sandsynlig* todennäköis* prawdopodob* szansa pravděpodob* valószínű* olasılı* ihtimal* вероятн* шанс "
    "ймовірн* πιθανότ* احتمال* הסתברות* 概率* 機率* 几率* 確率* 可能性* 확률*"
)
_GOOD = Vocabulary(
    "success* succeed* good ok clear sun sunny sunshine dry availab* reliab* uptime surviv* usable working "
    "works erfolg* verfügbar* zuverlässig* succès réussite disponib* fiabil* éxito sucesso affidabil* "
    "beschikbaar* успех* 成功* 可用* 晴* 성공*"
)
_BAD = Vocabulary(
    "fail* loss losses lost lose losing risk cloud* overcast rain rainy raining rainfall precipitation "
    "storm* bad worthless cancel* default* breakdown breakage broken breaks breaking damage* defect* fault* "
    "outage downtime unavailab* unusable unsuccess* unreliab* reject* refus* denial denied dropout "
    "withdraw* spoil* destr* bankrupt* insolven* theft stolen miss missed missing error crash* delay* "
    "frost hail thunder* drought fire smoke haze obscur* fake forgery forged counterfeit accident shortage "
    "stockout overbook* oversubscri* strike churn noshow absen* sick sickness illness late lapse void "
    "invalid* scrap* rot rotten collapse dud down offline shutdown postpon* declin* leak* against "
    "washout perish* blocked interrupt* "
    "störung* abbruch* unwetter* gewitter* sturm* ablehn* pleite* orage* tempête* rejet retard* casse "
    "rupture faillite tormenta* rechazo* retraso* quiebra incumplim* rotura annullam* ritardo inadimpl* "
    "storing* afgelast* wanbetal* inställ* aflys* avlys* peruu* odwoł* deszcz* porucha поломк* "
    "closure closed abort* flood* expir* malfunction* disrupt* attrition mortality death fog "
    "ausfall* risiko* verlust* misserfolg* fehl* scheiter* absage* storn* schaden* defekt* regen regenw* "
    "regenr* niederschlag* bewölk* wolken* échec risque perte panne annul* défaut défaill* pluie nuage* "
    "indisponib* fallo falla fracaso riesgo pérdida impago avería lluvia nube nubos* anulación falha "
    "fracasso risco perda chuva fallimento guasto rischio perdita pioggia insuccesso uitval* faal* falen "
    "misluk* risico* verlies* misslyck* förlust* risiko feil* awari* ryzyko porażk* niepowodz* selhání "
    "riziko arıza başarısız* iptal отказ* риск* потер* неудач* отмен* сбоя дожд* "
    "αποτυχ* 失败* 失敗* 故障* 风险* "
    "風險* 取消* 违约* 损失* 降水* 雨* 中止* 欠航* 실패* 고장* 취소*"
)
_AVERTS = Vocabulary("avoid* surviv* escap* withstand* beat beating")
_PEOPLE = Vocabulary("sun sunny sunshine good rain storm frost cloud hail fire smoke down dry")
_NEGATIONS = Vocabulary("no not non without never kein keine keinen nicht ohne sans pas sin sem senza geen")
_PERSONAL = re.compile(
    r"(?:your )?(?:(?:first|last|full|family|given) ?name|surname|vorname|nachname|prenom|apellidos?)"
)
_FREE_OF = re.compile(r"free\b|(?<=\w)(?:less|frei)")
_COMPLEMENT = re.compile(r"\b(?:1|100 ?%?) ?[-\u2212\u2013] ?[^\W\d]")  # 1-p


class Chance(Enum):
    """What a heading says that its numbers are the chance of."""

    SUCCESS = auto()
    FAILURE = auto()
    UNKNOWN = auto()


def chance_in(text: str) -> Chance:
    found = names.words(text)
    bad = [at for at, word in enumerate(found) if word in _BAD]
    negations = [at for at, word in enumerate(found) if word in _NEGATIONS]
    if _COMPLEMENT.search(text):
        return Chance.FAILURE
    if bad and not negations and any(word in _AVERTS for word in found[: bad[0]]):
        return Chance.UNKNOWN
    if bad and (_FREE_OF.search(" ".join(found)) or (len(negations) == 1 and negations[0] < bad[0])):
        return Chance.UNKNOWN  # "no rain" is good for a picture, and bad for a crop
    if bad or negations:
        return Chance.FAILURE
    return Chance.SUCCESS if _GOOD.is_in(text) else Chance.UNKNOWN


def speaks_of_chance(text: str) -> bool:
    return PROBABILITIES.is_in(text) or _GOOD.is_in(text) or _BAD.is_in(text) or bool(_COMPLEMENT.match(text))


def is_only_a_chance(text: str) -> bool:
    """Whether it speaks of chance, and not in a word that people are called by, as "Ed Frost" is."""
    return speaks_of_chance(text) and not (
        text.istitle() and not speaks_of_chance(" ".join(it for it in names.words(text) if it not in _PEOPLE))
    )


def says(text: str, vocabulary: Vocabulary) -> bool:
    """Whether a heading is such a word, as are "Guest", "guest name" and "Name of guest"."""
    found = [word for word in names.words(text) if word not in NAMES or word in vocabulary]
    found = [word for word in found if word not in ("of", "the", "your", "de", "du", "des", "del", "l")]
    return 0 < len(found) <= 3 and found[0] in vocabulary and not found[-1].isdecimal()


def heads_agents(text: str) -> bool:
    """As do "Guest", "Family member", "Guest no." and "Guest / room", but not "Guest room"."""
    head = re.split(r"[/\\|(\[\u2193]", text)[0]
    rest = [word for word in names.words(head)[1:] if word not in ("of", "de", "du", "des", "del")]
    is_person = all(
        word in AGENTS or word in NAMES or names.role_of(word) is Role.IDENTIFIER for word in rest
    )
    return says(text, AGENTS) and is_person


def names_people(text: str) -> bool:
    return bool(_PERSONAL.fullmatch(" ".join(names.words(text))))


def is_unit(text: str) -> bool:
    """As are "kg", "(EUR)", "0-1" and "points", under a heading."""
    found = [word for word in names.words(text) if not word.isdecimal()]
    is_unit_word = all(word in UNITS or word in ("point", "points", "pts", "percent", "to") for word in found)
    return is_unit_word or (text.startswith("(") and text.endswith(")"))


def is_plain_identifier(text: str) -> bool:
    """As are "No." and "Lot number", but not "Back row"."""
    if names.role_of(text) is not Role.IDENTIFIER:
        return False
    return text.endswith("#") or names.words(text)[-1] in ("id", "nr", "sku") or NUMBERED.is_all_of(text)


def says_failure(text: str) -> bool:
    """As "Cancellation" does. "Risk" alone may head a group of columns."""
    return _BAD.is_in(text) and chance_in(text) is Chance.FAILURE and names.words(text) != ["risk"]


def says_success(text: str) -> bool:
    """As "probability of success" does, which leaves nothing to assume."""
    found = [word for word in names.words(text) if word not in ("of", "de", "percent", "in")]
    is_pair = len(found) == 2 and any(word in PROBABILITIES or word == "p" for word in found)
    return is_pair and not {"success", "good"}.isdisjoint(found) and chance_in(text) is Chance.SUCCESS


def is_summary(text: str) -> bool:
    return TOTALS.is_all_of(text) or AVERAGES.is_all_of(text)
