P = dict(soft=0.3, res=6, tail=1e-3, slack=1.2, spread=2.0, chains=4,desc=.5,ref=.5, doubles=16, wild=10, whole=8, gamma=.4, up=1.4, down=.85,
         cap=32, suitors=3, hot=0.4, cool=4, growth=1.25, first=6, rediv=0.1, splits=128, fine=4, vary=3.0, tol=3e-3, every=2, lo=.4,bold=1.5)
