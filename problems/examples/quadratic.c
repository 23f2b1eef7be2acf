/* ddata[0] plus the squared distance from the point whose coordinates are all ddata[1]. */
void quadratic(const double *x, const int *n, int *flag, double *f, const int *iidata, const int *iisize,
               const double *ddata, const int *idsize, const char *cdata, const int *icsize)
{
    double sum = 0;
    for (int i = 0; i < *n; i++)
        sum += (x[i] - ddata[1]) * (x[i] - ddata[1]);
    *f = ddata[0] + sum;
    *flag = 0; /* 1 would say that there is no value here */
}
