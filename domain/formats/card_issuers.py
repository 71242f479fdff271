"""Says whether some digits are a card number: a real prefix and length, and a valid check digit."""

import re

_ISSUER_PREFIX_AND_LENGTH = re.compile(
    r"""4 (\d{12} | \d{15} | \d{17,18})                                 # Visa
    | (5[1-5]\d\d | 222[1-9] | 22[3-9]\d | 2[3-6]\d\d | 27[01]\d | 2720) \d{12}  # Mastercard
    | 3[47] \d{13}                                                      # American Express
    | (30[0-59] | 3[689]\d) \d{11,16}                                   # Diners Club, Hipercard
    | 35(2[89] | [3-8]\d) \d{12,15} | (2131 | 1800) \d{11}              # JCB, LankaPay
    # Maestro's range, which also holds Discover, UnionPay, RuPay, Elo, Verve, Dankort, girocard,
    # Bancontact, Cabal, Naranja and Jaywan.
    | (50 | 5[6-9] | 6\d) \d{14,17}
    | (5018 | 5020 | 5038 | 5893 | 6304 | 6759 | 676[1-3]) \d{9,11}     # Maestro, short
    | 81[0-7]\d \d{12,15} | 8[12] \d{14}                                # UnionPay, RuPay
    | 220[0-5] \d{12,15}                                                # Mir, Borica, PayPak
    | (1[0-3]\d | 192) \d{12}                                           # UATP
    | 31 \d{17}                                                         # China T-Union
    | 9704 (\d{12} | \d{15})                                            # Napas
    | (1946 | 2869 | 8600) \d{12}                                       # GPN, Carnet, Uzcard
    # After a 9 comes a country's ISO number: ArCa, Belkart, Mada, Korti Milli, Troy, Prostir,
    # Meeza, Humo, DinaCard and Altyn Asyr. Korea's cards and Elcart share 94.
    | 9 (051 | 112 | 682 | 762 | 792 | 804 | 818 | 860 | 891 | 934 | 4[0-4]\d) \d{12}
    """,
    re.VERBOSE,
)
# Maps a digit to the sum of the digits of its double, as the Luhn check needs: 7 gives 14, so 5.
_LUHN_DOUBLED = str.maketrans("0123456789", "0246813579")


def is_pan(digits: str) -> bool:
    if not _ISSUER_PREFIX_AND_LENGTH.fullmatch(digits):
        return False
    # The Luhn check: from the right, double every second digit. The sum must end in 0.
    undoubled = digits[::-2]
    doubled = digits[-2::-2].translate(_LUHN_DOUBLED)
    return sum(map(int, undoubled + doubled)) % 10 == 0
