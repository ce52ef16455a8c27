/* Runs policy.h on lines of numbers: 1 to reset first or else 0, and then the arrays that a step takes.
 * For each line it prints the status, that of each requirement, the action, and the steps left to deadlines.
 * With an argument, it draws actions. */
#include "policy.h"
#include "policy.h"

#include <stdio.h>

#define READ(type, name, size)                    \
    type name[size];                              \
    for (int i = 0; i < size; i++) {              \
        if (scanf("%lf", &x) != 1) return 1;      \
        name[i] = (type)x;                        \
    }

int main(int argc, char **argv)
{
    static policy_state s;
    unsigned episodes = 0;
    double x;
    (void)argc, (void)argv, (void)episodes;
    while (scanf("%lf", &x) == 1) {
        if (x > 0) {
            policy_reset(&s);
#ifdef POLICY_DRAWS
            s.sample = argc > 1;
            s.seed = episodes++;
#endif
        }
#if POLICY_OBSERVATION_SIZE
        READ(policy_real, observation, POLICY_OBSERVATION_SIZE)
#endif
#if POLICY_LABELS
        READ(int, labels, POLICY_LABELS)
#endif
#if POLICY_MARGINS
        READ(float, margins, POLICY_MARGINS)
#endif
#if POLICY_MASK_SIZE
        READ(int, allowed, POLICY_MASK_SIZE)
#endif
#if POLICY_ACTION_SIZE
        policy_action action[POLICY_ACTION_SIZE];
#endif
        const policy_status status = policy_step(&s
#if POLICY_OBSERVATION_SIZE
            , observation
#endif
#if POLICY_LABELS
            , labels
#endif
#if POLICY_MARGINS
            , margins
#endif
#if POLICY_MASK_SIZE
            , allowed
#endif
#if POLICY_ACTION_SIZE
            , action
#endif
        );
        printf("[\"%s\", {", policy_status_name(status));
        for (int i = 0; i < POLICY_REQUIREMENTS; i++)
            printf("%s\"%s\": \"%s\"", i ? ", " : "", policy_requirement_name(i), policy_status_name(s.status[i]));
        printf("}, [");
#if POLICY_ACTION_SIZE
        for (int i = 0; i < POLICY_ACTION_SIZE; i++) printf("%s%.9g", i ? ", " : "", (double)action[i]);
#endif
        printf("], {");
#ifdef POLICY_DEADLINES
        for (int i = 0; i < POLICY_REQUIREMENTS; i++) printf("%s\"%s\": %ld", i ? ", " : "", policy_requirement_name(i), s.left[i]);
#endif
        printf("}]\n");
    }
    return 0;
}
