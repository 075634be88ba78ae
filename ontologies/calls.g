# A function from 2 to 3, called at site 7 with 0 and at site 8 with 1.
0	2	call_i	7
1	2	call_i	8
2	3	a
3	4	ret_i	7
3	5	ret_i	8
