0	1	load_r_i	07
1 2 a
'2' '0' 'd_r'
