# box = new Box(); other = new Box(); same = box;
# same.item = new Key(); other.item = new Note(); got = box.item;
box	Box1	alloc
other	Box2	alloc
same	box	assign
key	Key	alloc
same	key	store_i	item
note	Note	alloc
other	note	store_i	item
got	box	load_i	item
