/* Times libunbound: libunbound ADDRESS@PORT ANCHOR NAME cold|cached COUNT. Prints milliseconds. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unbound.h>

static double now_ms(void) {
  struct timespec t;
  clock_gettime(CLOCK_MONOTONIC, &t);
  return t.tv_sec * 1e3 + t.tv_nsec / 1e6;
}

static void require(int holds, const char *what) {
  if (holds) return;
  fprintf(stderr, "libunbound: %s\n", what);
  exit(1);
}

static struct ub_ctx *new_context(const char *server, const char *anchor) {
  struct ub_ctx *context = ub_ctx_create();
  require(context && !ub_ctx_set_fwd(context, server) && !ub_ctx_add_ta(context, anchor), "bad setup");
  require(!ub_ctx_set_option(context, "trust-anchor-signaling:", "no"), "bad option");
  return context;
}

static void look_up(struct ub_ctx *context, const char *name) {
  struct ub_result *result;
  require(!ub_resolve(context, name, 16, 1, &result), "the lookup failed");
  require(result->secure && result->havedata, "the answer is not Secure");
  ub_resolve_free(result);
}

int main(int argc, char **argv) {
  require(argc == 6, "bad usage");
  struct ub_ctx *warm = strcmp(argv[4], "cached") ? NULL : new_context(argv[1], argv[2]);
  if (warm) look_up(warm, argv[3]);
  for (int i = atoi(argv[5]); i > 0; i--) {
    double start = now_ms();
    struct ub_ctx *context = warm ? warm : new_context(argv[1], argv[2]);
    look_up(context, argv[3]);
    printf("%f\n", now_ms() - start);
    if (!warm) ub_ctx_delete(context);
  }
  return 0;
}
