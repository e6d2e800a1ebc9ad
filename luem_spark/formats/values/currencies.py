"""The currencies that may stand beside a figure."""

from collections.abc import Iterable

# These are the codes of ISO 4217, some former ones that old exports still hold, and a few unofficial ones.
_CODES = """
AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL BSD BTN BWP BYN BZD CAD CDF CHF CLP CNY
COP CRC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR FJD FKP GBP GEL GHS GIP GMD GNF GTQ GYD HKD HNL HTG HUF IDR ILS INR
IQD IRR ISK JMD JOD JPY KES KGS KHR KMF KPW KRW KWD KYD KZT LAK LBP LKR LRD LSL LYD MAD MDL MGA MKD MMK MNT MOP MRU MUR
MVR MWK MXN MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR RON RSD RUB RWF SAR SBD SCR SDG SEK SGD
SHP SLE SOS SRD SSP STN SYP SZL THB TJS TMT TND TOP TRY TTD TWD TZS UAH UGX USD UYU UZS VES VND VUV WST XAF XCD XCG XOF
XPF YER ZAR ZMW ZWG
DEM FRF HRK RUR SLL VEF ZWL
BTC CNH ETH NIS NTD RMB
"""
CODES = _CODES.split()
WITH_THREE_DECIMALS = {"BHD", "IQD", "JOD", "KWD", "LYD", "OMR", "TND", "BTC", "ETH", "₿"}

_CODES_OF_SIGN = {
    "$": {"USD", "CAD", "AUD", "NZD", "SGD", "HKD", "TWD", "MXN", "ARS", "CLP", "COP"},
    "€": {"EUR"},
    "£": {"GBP"},
    "¥": {"JPY", "CNY", "RMB"},
    "₹": {"INR"},
}


def distinct_currencies(symbols: Iterable[str]) -> list[str]:
    """Returns the symbols sorted, without a sign whose code is there too, as in $12.50 USD."""
    found = set(symbols)
    return sorted(symbol for symbol in found if found.isdisjoint(_CODES_OF_SIGN.get(symbol, ())))
