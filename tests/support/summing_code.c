/* SABAn in doubles as a user might write it, with plain or Kahan's sums. It shares nothing with the package.
   It reads the numbers that main() names, and writes each row as binary doubles. */
#include <fenv.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

enum { MOST = 16 };
static int bodies, jacobi, kahan, early;
static double gm[MOST], eta[MOST], state[MOST][6], low[MOST][6];

static double next(void) { double x = 0; return scanf("%lf", &x) == 1 ? x : 0; }
static double dot(const double *a, const double *b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

static void add(int i, int k, double increment) {
    if (!kahan) { state[i][k] += increment; return; }
    double y = increment - low[i][k], sum = state[i][k] + y;
    low[i][k] = (sum - state[i][k]) - y;
    state[i][k] = sum;
}

static void to_jacobi(double x[][6]) {
    for (int k = 0; k < 6; k++)
        for (int i = 1; i < bodies; i++) { x[i][k] -= x[0][k]; x[0][k] += gm[i] / eta[i] * x[i][k]; }
}

static void inertial(double x[][6]) {
    memcpy(x, state, sizeof state);
    for (int k = 0; jacobi && k < 6; k++)
        for (int i = bodies - 1; i > 0; i--) { x[0][k] -= gm[i] / eta[i] * x[i][k]; x[i][k] += x[0][k]; }
}

/* Newton's method on an ellipse. With `early`, it leaves out the last iteration that matters.
   With `early` = 2 it keeps its first derivative, and leaves out a correction below 1e-15, which is a small fault. */
static void kepler(int i, double t) {
    double s[6];
    memcpy(s, state[i], sizeof s);
    double r0 = sqrt(dot(s, s)), a = 1 / (2 / r0 - dot(s + 3, s + 3) / eta[i]), n = sqrt(eta[i] / (a * a * a));
    double ec = 1 - r0 / a, es = dot(s, s + 3) / (n * a * a), x = n * t * a / r0, before = x, slope = 1;
    for (int k = 0; k < 50; k++) {
        double versine = 2 * sin(x / 2) * sin(x / 2);
        if (!k || early != 2) slope = r0 / a + ec * versine + es * sin(x);
        double dx = (n * t - x + ec * sin(x) - es * versine) / slope;
        if (early == 2 && fabs(dx) <= 1e-15) break;
        if (fabs(dx) <= 1e-15 * fabs(x)) { x = early ? before : x + dx; break; }
        before = x;
        x += dx;
    }
    double versine = 2 * sin(x / 2) * sin(x / 2), r = r0 + a * (ec * versine + es * sin(x));
    double f = -a / r0 * versine, g = t + (sin(x) - x) / n;
    double f_dot = -a * a * n * sin(x) / (r0 * r), g_dot = -a / r * versine;
    for (int k = 0; k < 3; k++) {
        add(i, k, f * s[k] + g * s[k + 3]);
        add(i, k + 3, f_dot * s[k] + g_dot * s[k + 3]);
    }
}

static void drift(double t) {
    for (int i = 0; i < bodies; i++)
        if (jacobi && i) kepler(i, t);
        else for (int k = 0; k < 3; k++) add(i, k, t * state[i][k + 3]);
}

static void kick(double t) {
    double x[MOST][6], a[MOST][6] = {{0}};
    inertial(x);
    for (int i = 0; i < bodies; i++)
        for (int j = 0; j < i; j++) {
            double d[3] = {x[j][0] - x[i][0], x[j][1] - x[i][1], x[j][2] - x[i][2]};
            double cube = dot(d, d) * sqrt(dot(d, d));
            for (int k = 0; k < 3; k++) { a[i][k] += gm[j] * d[k] / cube; a[j][k] -= gm[i] * d[k] / cube; }
        }
    if (jacobi) to_jacobi(a);
    for (int i = jacobi; i < bodies; i++) {
        double square = dot(state[i], state[i]), central = jacobi ? eta[i] / (square * sqrt(square)) : 0;
        for (int k = 0; k < 3; k++) add(i, k + 3, t * (a[i][k] + central * state[i][k]));
    }
}

int main(void) {
    const int modes[] = {FE_TONEAREST, FE_TOWARDZERO, FE_UPWARD};
    bodies = next(), jacobi = next(), kahan = next(), early = next();
    int mode = next(), rows = next(), every = next(), kicks = next();
    double step = next(), weights[2 * MOST], x[MOST][6];
    for (int k = 0; k <= 2 * kicks; k++) weights[k] = next();
    for (int i = 0; i < bodies; i++) {
        gm[i] = next();
        eta[i] = gm[i] + (i ? eta[i - 1] : 0);
        for (int k = 0; k < 6; k++) state[i][k] = next();
    }
    fwrite(state, sizeof state[0], bodies, stdout);
    if (jacobi) to_jacobi(state);
    fesetround(modes[mode]);
    for (int row = 0; row < rows; row++) {
        for (int done = 0; done < every; done++)
            for (int k = 0; k <= 2 * kicks; k++) (k % 2 ? kick : drift)(weights[k] * step);
        inertial(x);
        fwrite(x, sizeof x[0], bodies, stdout);
    }
    return 0;
}
