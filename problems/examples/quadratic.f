C     DDATA(1) plus the squared distance from the point whose
C     coordinates are all DDATA(2). FLAG = 1 would mark a failed point.
      SUBROUTINE QUADRATIC(X, N, FLAG, F, IIDATA, IISIZE, DDATA, IDSIZE,
     +                     CDATA, ICSIZE)
      INTEGER N, FLAG, IISIZE, IDSIZE, ICSIZE, IIDATA(IISIZE)
      DOUBLE PRECISION X(N), F, DDATA(IDSIZE)
      CHARACTER*40 CDATA(ICSIZE)
      F = DDATA(1) + SUM((X - DDATA(2))**2)
      FLAG = 0
      END
