"""The fee methods. Each is a folder that ends in one `Method` record, and importing this registers them."""

from ledger.account.method import register
from ledger.fees import high_water_mark, hurdle, standard, tiered

for _folder in (hurdle, high_water_mark, tiered, standard):
    register(_folder.METHOD)
