"""The headers that issuers, exchanges, brokers and mortgage agencies give our columns.

Case, spacing, punctuation, a currency and a footnote mark do not count when these are compared.
A name that is written with `%` here needs a `%`, or a word for it, in the header too.
"""

from typing import NamedTuple


class KnownHeaders(NamedTuple):
    """The other names of one column. Each field is a list of names, separated by `|`."""

    # These mean the column. If a file has two of them, neither is chosen.
    names: str
    # These are looser, and count only in a file that has none of `names`.
    fallbacks: str = ""
    # These can mean something else too. They are never chosen, but a refusal suggests them.
    suggestions: str = ""


KNOWN_HEADERS = {
    # Index lists, fund holdings and brokers' positions
    "symbol": KnownHeaders(
        "Ticker Symbol|Stock Ticker|Stock Symbol|Holding Ticker|Issuer Ticker|Security Ticker"
        "|Security Symbol|Trading Symbol|Constituent Ticker|Local Ticker|Ticker Code|ASX Code"
        "|ACT Symbol|Stock Code|Local Code|Mnemonic|TIDM|EPIC"
        "|Emittententicker|Tickersymbol|Börsenkürzel|Börsensymbol|Kürzel",
        fallbacks="Bloomberg Ticker|BBG Ticker|NASDAQ Symbol|Symbol/ISIN|Symbol/CUSIP",
        suggestions="Code|コード|Security Id|Identifier|Instrument|ISIN|Constituent ISIN"
        "|WKN|CUSIP|SEDOL",
    ),
    "name": KnownHeaders(
        "Company Name|Security Name|Holding Name|Constituent Name|Investment Name|Stock Name"
        "|Instrument Name|Name of Company|Name (English)|Security Description"
        "|Wertpapiername|Wertpapierbezeichnung|Unternehmensname|Firmenname|Bezeichnung",
        fallbacks="Company|Security|Holding|Holdings|Description|Issuer Name|Constituent"
        "|Unternehmen|Firma|Wertpapier|Product|Produkt|Titel|銘柄名",
    ),
    "sector": KnownHeaders(
        "GICS Sector|GICS Sector Name|Sector Name|Prime Standard Sector|Economic Sector"
        "|Industry Sector|33 Sector (name)|Constituent Industry Classification Name"
        "|Sektor|GICS Sektor",
        fallbacks="Industry Classification|Branche",
        suggestions="Industry|GICS Industry Group|ICB Industry",
    ),
    "price": KnownHeaders(
        "Last Price|Last Sale|Market Price|Share Price|Close Price|Closing Price|Current Price"
        "|Stock Price|LTP|Kurs|Schlusskurs|Bewertungskurs|Aktueller Kurs|Letzter Kurs|Aktienkurs",
        fallbacks="Closing|Preis|Akt. Kurs",
        suggestions="Close|Last|Bid Price|Trade Price",
    ),
    "shares": KnownHeaders(
        "Shares Held|Number of Shares|No. of Shares|Share Quantity|Index Shares|Quantity|Qty"
        "|Qty (Quantity)|Quantity Held|Shares/Par Value|Shares/Par|Shares/Quantity|Shares/Contracts"
        "|Share/Par|Anzahl|Anzahl Aktien|Stück|Stückzahl|Stück/Nominale|Stück/Nom.|Nominale",
        suggestions="Units|Position|Shares Outstanding|Bestand",
    ),
    "market_cap": KnownHeaders(
        "Market Capitalization|Market Capitalisation|Mkt Cap|Company Market Cap"
        "|Marktkapitalisierung|Börsenwert",
    ),
    "weight": KnownHeaders(
        "Weighting|Weightings|Index Weight|Index Weighting|Portfolio Weight|Fund Weight"
        "|Constituent Weight|Constituent Weighting|% of Net Assets|% Net Assets|% of Assets"
        "|% of Fund|% of Funds|% of Portfolio|% Portfolio|% of NAV|% of Market Value"
        "|% TNA|Gewichtung|Gewicht|Indexgewicht|Indexgewichtung|% des Fondsvermögens",
        fallbacks="% of Account|% of Acct (% of Account)",
        suggestions="Allocation|Anteil",
    ),
    # Loan tapes and trades
    "loan_id": KnownHeaders(
        "Loan Number|Loan No|Loan Num|Loan Nbr|Loan Identifier|Loan Sequence Number|Loan Seq No"
        "|id_loan|Disclosure Sequence Number|Loan Characteristics ID|Asset Number"
        "|Darlehensnummer|Darlehensnr|Darlehens-ID|Kreditnummer",
        fallbacks="Seller Loan Number|Seller Loan ID|Lender Loan Number|Lender Loan ID"
        "|Servicer Loan Number|Universal Loan Identifier|ULI",
        suggestions="ID|Loan|Account Number|Kontonummer",
    ),
    "loan_amount": KnownHeaders(
        "Loan Amt|loan_amnt|Mortgage Loan Amount|Note Amount|Total Loan Amount|Original Loan Amount"
        "|orig_upb|orig_amt|Orig Bal|Original UPB|Original Balance|Original Principal Balance"
        "|Original Unpaid Principal Balance|UPB|Unpaid Principal Balance|Current UPB"
        "|Current Actual UPB|last_upb|Current Balance|Curr Bal|Current Principal Balance"
        "|Loan Balance|Principal Balance|Darlehensbetrag|Darlehenssumme|Kreditbetrag|Restschuld",
        suggestions="Amount|Balance|Principal|Base Loan Amount|funded_amnt|Betrag",
    ),
    "note_rate": KnownHeaders(
        "Interest Rate|int_rate|Loan Interest Rate|Mortgage Rate|Original Interest Rate"
        "|Original Note Rate|orig_int_rt|orig_interest_rate|orig_rate|orig_rt"
        "|Current Interest Rate|Current Note Rate|Current Rate|curr_rate|last_rt"
        "|Zinssatz|Sollzins|Sollzinssatz|Nominalzins",
        suggestions="Rate|Coupon|Gross Rate|Annual Rate|Zins",
    ),
    "pool_name": KnownHeaders("Pool|Poolname", fallbacks="Pool ID|Pool Number|Pool No"),
    "trade_id": KnownHeaders(
        "Trade Number|Trade No|Trade Num|Trade Identifier|Geschäftsnummer",
        suggestions="Trade|Commitment Number|Commitment ID|Ticket",
    ),
    "top_trade_id": KnownHeaders("Top Trade|Best Trade ID", suggestions="Trade ID"),
    "target_amount": KnownHeaders(
        "Target Amt|Trade Amount|Commitment Amount|Zielbetrag",
        suggestions="Amount|Target|Notional|Face|Par",
    ),
    "tolerance_amount": KnownHeaders("Tolerance Amt|Toleranzbetrag", suggestions="Tolerance"),
    "settlement_date": KnownHeaders(
        "Settle Date|Settle Dt|Settlement Dt|Abwicklungsdatum|Erfüllungstag|Valuta|Valutadatum",
        suggestions="Settlement|Delivery Date|Value Date",
    ),
    "reason": KnownHeaders("Kickout Reason|Grund"),
    "rank": KnownHeaders("Ranking|Rang"),
    # The inputs of an export job
    "indexKey": KnownHeaders("Index Code|Index Symbol|Index Ticker", suggestions="Index|Key"),
    "effectiveDate": KnownHeaders("Eff Date|Stichtag", suggestions="Date|As Of Date|Datum"),
    "asofindicator": KnownHeaders("As Of Ind", suggestions="As Of|Indicator"),
}
