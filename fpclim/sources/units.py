"""From a flux's unit to grams a day. A rate is in the flux's unit times m²."""

import re
import unicodedata
from dataclasses import dataclass

from fpclim.errors import FpclimError, suggest, warn

MOLAR_MASS = {  # g/mol
    "CH4": 16.043,
    "CO2": 44.009,
    "N2O": 44.013,
    "NH3": 17.031,
    "H2O": 18.015,
    "CO": 28.010,
    "H2S": 34.081,
    "SO2": 64.066,
    "SF6": 146.055,
    "C2H2": 26.038,
    "C2H6": 30.070,
}
# For fluxes given as a mass of carbon or nitrogen: the grams of it in a mole of the gas.
_ELEMENTS = {
    "c": {"CH4": 12.011, "CO2": 12.011, "CO": 12.011, "C2H2": 24.022, "C2H6": 24.022},
    "n": {"N2O": 28.014, "NH3": 14.007},
}
_NAMES = {"METHANE": "CH4", "CARBON DIOXIDE": "CO2", "NITROUS OXIDE": "N2O", "AMMONIA": "NH3"}
_PREFIXES = {"": 1, "k": 1e3, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12}
_SPELT = {"micro": "u", "nano": "n", "milli": "m", "pico": "p", "moles": "mol", "mole": "mol"}
_DAYS = {"s": 1 / 86400, "sec": 1 / 86400, "min": 1 / 1440, "h": 1 / 24, "hr": 1 / 24}
_DAYS |= {"hour": 1 / 24, "d": 1, "day": 1, "yr": 365.25, "year": 365.25}

_GASES = "|".join(sorted((gas.lower() for gas in MOLAR_MASS), key=len, reverse=True))
_AMOUNT = re.compile(
    rf"(?P<prefix>[kmunp]?)(?P<base>mol|g)(?:\+?1)?[ _(-]*(?P<before>[cn]-)?(?P<gas>{_GASES})?"
    r"[ _-]*(?P<element>[cn])?\)?(?P<rest>.*)"
)
_FACTOR = re.compile(
    rf"(/?)({'|'.join(sorted([*_DAYS, 'm', 'ha'], key=len, reverse=True))})(-?\d)?"
)


@dataclass(frozen=True)
class FluxUnit:
    """`per_day` is the moles or grams a day from a rate of 1. The unit may name what it counts."""

    per_day: float
    molar: bool
    gas: str | None = None
    element: str | None = None


def parse_unit(text: str) -> FluxUnit | None:
    """Read "nmol m-2 s-1", "[µmol+1s-1m-2]", "mg/(m^2 s)", "g C m⁻² d⁻¹"...; else None."""
    plain = unicodedata.normalize("NFKC", text).lower().strip(" []")
    if plain.startswith("(") and plain.endswith(")"):
        plain = plain[1:-1]
    plain = re.sub(r"â?μ", "u", plain).replace("−", "-").replace("–", "-").replace(" per ", "/")
    for word, short in _SPELT.items():
        plain = plain.replace(word, short)
    amount = _AMOUNT.fullmatch(re.sub(r"\*\*|[\^{}]", "", plain))
    if amount is None or re.match(r"\W*Mg", text):
        return None
    rest = re.sub(r"[ .*·⋅()]", "", amount["rest"])
    factors = list(_FACTOR.finditer(rest))
    if "".join(factor[0] for factor in factors) != rest:
        return None
    powers, divided = {}, False
    for slash, name, power in (factor.groups() for factor in factors):
        divided |= bool(slash)
        powers[name] = -int(power or 1) if divided else int(power or 1)
    times = [name for name in powers if name in _DAYS and powers[name] == -1]
    area = 1 if powers.get("m") == -2 else 1e4 if powers.get("ha") == -1 else None
    if len(factors) != 2 or len(times) != 1 or area is None:
        return None
    return FluxUnit(
        _PREFIXES[amount["prefix"]] / area / _DAYS[times[0]],
        amount["base"] == "mol",
        amount["gas"] and amount["gas"].upper(),
        amount["element"] or (amount["before"] or "")[:1] or None,
    )


@dataclass(frozen=True)
class Conversion:
    """`grams_a_day` from a rate of 1 is NaN where it cannot be known. `note` says how it came."""

    unit: str | None
    gas: str | None
    grams_a_day: float
    note: str


def conversion(
    flux: str,
    *,
    stated: str | None,
    in_file: str | None,
    gas: str | None = None,
    molar_mass: float | None = None,
) -> Conversion:
    """Settle the unit and the gas of the column `flux`. What the user states comes first."""
    text = stated or in_file
    unit, own = parse_unit(text or ""), parse_unit(in_file or "")
    if stated and unit is None and not re.match(r"\W*W\b|\W*Wm", stated):
        raise FpclimError(
            f'[sources] flux_unit is "{stated}", which is not an amount per area and time. Write '
            'it like "nmol m-2 s-1" or "mg m-2 h-1".'
        )
    if unit and own and (unit.per_day, unit.molar) != (own.per_day, own.molar):
        warn(
            f'[sources] flux_unit says "{stated}", but the records give {flux} in "{in_file}". '
            "The values are read in flux_unit, unconverted. Remove flux_unit if the file is right."
        )
    gas = _gas(flux, unit, gas)
    if unit is None:
        found = f'The unit of {flux}, "{text}", is not an amount per area and time'
        return _unknown(text, gas, found if text else f"{flux} has no unit", "flux_unit")
    if not unit.molar and not unit.element:
        return Conversion(text, gas, unit.per_day, f'{flux} is read in "{text}".')
    if gas is None and (molar_mass is None or unit.element):
        return _unknown(text, gas, f"The gas of {flux} is not known", "gas")
    mass = molar_mass or MOLAR_MASS.get(gas or "")
    if mass is None:
        raise FpclimError(
            f'[sources] gas is "{gas}", whose molar mass is not known. '
            f"{suggest(gas or '', MOLAR_MASS)} For another gas, add molar_mass in g/mol."
        )
    moles = unit.per_day
    if unit.element:
        if gas not in _ELEMENTS[unit.element]:
            raise FpclimError(
                f'The unit "{text}" counts {unit.element.upper()}, which cannot be converted to '
                f"{gas}. Correct [sources] flux_unit or gas."
            )
        grams = _ELEMENTS[unit.element][gas]
        moles /= round(grams / 13) if unit.molar else grams  # an atom of C or N is about 13 g/mol
    note = f'{flux} is read in "{text}", and g/day are grams of {gas or "gas"} at {mass:g} g/mol.'
    return Conversion(text, gas, moles * mass, note)


def _gas(flux: str, unit: FluxUnit | None, stated: str | None) -> str | None:
    """The stated gas; else the one that the unit names, or the column, as in FCH4 or co2_flux."""
    in_name = re.search(rf"(?:^f?|[^a-z])({_GASES})(?![a-z0-9])", flux.lower())
    in_name = in_name or re.match(r"(fc)(?![a-z0-9])", flux.lower())
    implied = (unit and unit.gas) or (in_name and in_name[1].upper().replace("FC", "CO2"))
    if not stated:
        return implied or None
    name = unicodedata.normalize("NFKC", stated).strip().upper()
    gas = _NAMES.get(name, name if name in MOLAR_MASS else stated)
    if implied and implied != gas:
        warn(f'[sources] gas is "{stated}", but {flux} looks like a flux of {implied}. Check it.')
    return gas


def _unknown(unit: str | None, gas: str | None, cause: str, key: str) -> Conversion:
    note = f"{cause}, so rates are not given in g/day. To have them, set [sources] {key}."
    warn(note)
    return Conversion(unit, gas, float("nan"), note)
