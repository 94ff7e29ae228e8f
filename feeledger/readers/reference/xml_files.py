"""XML, which is either the Bank of Russia's rates or a production calendar."""

import os
import re
from collections.abc import Iterator
from typing import IO

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, fromstring

from feeledger.readers.context import ReadContext
from feeledger.readers.reference.calendars import calendar_of
from feeledger.readers.reference.rates import is_a_soap_reply, rates_of, soap_rates_of
from feeledger.readers.text import limits
from feeledger.readers.text.decoding import head_of
from ledger.errors import excerpt, refusal
from ledger.phrases import coded, phrase
from ledger.posting.incoming import Incoming

_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*\?>")


def read_xml(file: IO[bytes], name: str, encoding: str, context: ReadContext) -> Iterator[Incoming]:
    if file.seek(0, os.SEEK_END) > limits.XML_BYTES:
        raise refusal(name, coded("too_large", "is larger than 8 MiB, the limit for XML"), phrase("split it"))
    # An editor that saves the file in another encoding leaves the declaration as it was.
    text = _DECLARATION.sub("", head_of(file, encoding, limits.XML_BYTES))
    try:
        root = fromstring(text, forbid_dtd=True)
    except DefusedXmlException:
        raise refusal(
            name, coded("unsafe_xml", "holds XML entities or a DTD"), phrase("post the file as its publisher gives it")
        ) from None
    except (ParseError, ValueError) as error:
        raise refusal(
            name, coded("not_xml", "is not well-formed XML ({detail})", detail=error), phrase("download it again")
        ) from None
    if root.tag == "ValCurs":
        return context.events(rates_of(root, name, context))
    if is_a_soap_reply(root):
        return context.events(soap_rates_of(root, name, context))
    if root.tag == "calendar":
        return context.events([(calendar_of(root, name, context), name)])
    remedy = phrase("post the Bank of Russia's rates, an xmlcalendar file, or a table")
    tag = next(iter(root.findall("{*}Body/*")), root).tag.rpartition("}")[2]
    raise refusal(name, coded("unsupported_format", "is XML of an unknown kind, {tag}", tag=excerpt(tag)), remedy)
