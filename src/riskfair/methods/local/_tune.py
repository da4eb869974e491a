P = dict(soft=0.3, res=8, tail=1e-3, slack=1.2, spread=2.0, chains=16, doubles=8, wild=4, whole=4,
         cap=32, suitors=6, q=0.1, hot=0.5, cool=8, growth=1.3, first=12, rediv=0.05, splits=128, fine=4, vary=3.0, tol=3e-3, longest=1e9)
