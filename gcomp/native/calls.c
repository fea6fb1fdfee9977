/* Calls built kernels from Python: checks the arguments, lays them out as words, and releases the GIL.
 * loader.py describes each kernel to `bind`, and compiler.py writes the other side of the call. */

#define Py_LIMITED_API 0x030B0000
#define NPY_NO_DEPRECATED_API NPY_1_7_API_VERSION
#include <Python.h>
#include <numpy/ndarraytypes.h>
#include <stdint.h>
#include <time.h>
#if defined(__x86_64__)
#include <cpuid.h>
#endif

/* signatures.py refuses kernels that need more. */
enum { MOST_WORDS = 256, MOST_RESULTS = 32 };

/* A kernel on fewer keeps the GIL. It is done sooner than a waiting thread could be woken. */
enum { FEWEST_UNLOCKED_ELEMENTS = 4096 };
enum { LONGEST_WAIT_MICROSECONDS = 300 };

/* The fields of a binding, which is a tuple. */
enum { ADDRESS, PARAMETERS, RESULTS, CLASSES, OTHERWISE, RAISE, BINDING_FIELDS };

/* The first classes of every binding. Those of its named tuples follow. */
enum { NDARRAY, NUMPY_INTEGER, NUMPY_BOOL, NUMPY_FLOATING };

typedef union {
    int64_t integer;
    double real;
    void *pointer;
} Word;

/* Gives 0, or else leaves the address and the size of a pickled exception in `results`. */
typedef int32_t (*Kernel)(const Word *arguments, Word *results);

typedef struct {
    const unsigned char *code; /* the parameters that are still to come */
    PyObject *classes;
    Word *word; /* the next to fill */
    int64_t elements; /* in all its arrays */
} Packer;

static int is_instance(const Packer *packer, PyObject *value, int class_number) {
    return PyObject_TypeCheck(value, (PyTypeObject *)PyTuple_GetItem(packer->classes, class_number));
}

/* numpy has two numbers for each 64-bit integer type. */
static int usual_type_number(int number) {
    if (sizeof(long) == sizeof(long long) && (number == NPY_LONGLONG || number == NPY_ULONGLONG))
        return number == NPY_LONGLONG ? NPY_LONG : NPY_ULONG;
    return number;
}

static int pack_array(Packer *packer, PyObject *value) {
    int type_number = packer->code[0], rank = packer->code[1], is_writable = packer->code[2];
    int flags = NPY_ARRAY_C_CONTIGUOUS | (is_writable ? NPY_ARRAY_WRITEABLE : 0);
    PyArrayObject *array = (PyArrayObject *)value;
    packer->code += 3;
    if (!is_instance(packer, value, NDARRAY) || usual_type_number(PyArray_TYPE(array)) != type_number ||
        !PyArray_ISNOTSWAPPED(array) || PyArray_NDIM(array) != rank || !PyArray_CHKFLAGS(array, flags))
        return 0;
    packer->word++->pointer = PyArray_DATA(array);
    int64_t elements = 1;
    for (int axis = 0; axis < rank; axis++)
        elements *= packer->word++->integer = PyArray_DIM(array, axis);
    packer->elements += elements;
    return 1;
}

/* Gives whether `value` is of the next type in the code. */
static int pack(Packer *packer, PyObject *value) {
    switch (*packer->code++) {
    case 'a':
        return pack_array(packer, value);
    case 'i': {
        int overflow = 0;
        if (!PyLong_Check(value) && !is_instance(packer, value, NUMPY_INTEGER))
            return 0;
        int64_t number = packer->word++->integer = PyLong_AsLongLongAndOverflow(value, &overflow);
        return !overflow && !(number == -1 && PyErr_Occurred());
    }
    case 'b':
        if (!PyBool_Check(value) && !is_instance(packer, value, NUMPY_BOOL))
            return 0;
        packer->word++->integer = PyObject_IsTrue(value);
        return 1;
    case 'f': {
        if (!PyFloat_Check(value) && !PyLong_Check(value) && !is_instance(packer, value, NUMPY_FLOATING) &&
            !is_instance(packer, value, NUMPY_INTEGER))
            return 0;
        double number = packer->word++->real = PyFloat_AsDouble(value);
        return !(number == -1 && PyErr_Occurred());
    }
    case 't': {
        int class_number = packer->code[0], fields = packer->code[1];
        packer->code += 2;
        if (!PyTuple_Check(value) || !is_instance(packer, value, class_number) || PyTuple_Size(value) != fields)
            return 0;
        for (int field = 0; field < fields; field++)
            if (!pack(packer, PyTuple_GetItem(value, field)))
                return 0;
        return 1;
    }
    }
    return 0;
}

static PyObject *unpack_number(char code, Word word) {
    if (code == 'f')
        return PyFloat_FromDouble(word.real);
    return code == 'b' ? PyBool_FromLong(word.integer != 0) : PyLong_FromLongLong(word.integer);
}

/* `code` is empty for None, a letter for a number, or "t" and a letter for each number of a tuple. */
static PyObject *unpack(const char *code, const Word *results) {
    if (!*code)
        Py_RETURN_NONE;
    if (*code != 't')
        return unpack_number(*code, results[0]);
    Py_ssize_t count = (Py_ssize_t)strlen(++code);
    PyObject *tuple = PyTuple_New(count);
    for (Py_ssize_t index = 0; tuple && index < count; index++) {
        PyObject *number = unpack_number(code[index], results[index]);
        if (!number || PyTuple_SetItem(tuple, index, number))
            Py_CLEAR(tuple);
    }
    return tuple;
}

/* When a thread last took the GIL after a kernel; 0 once it has gone into another. This is only a hint. */
static _Atomic int64_t gil_taken_at;

static int64_t microseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

static PyThreadState *release_gil(void) {
    PyThreadState *thread = PyEval_SaveThread();
    gil_taken_at = 0;
    return thread;
}

/* A thread between two kernels soon lets the GIL go, and waiting for that is quicker than sleeping and waking. */
static void take_gil(PyThreadState *thread) {
    int64_t taken_at = gil_taken_at;
    while (taken_at && gil_taken_at == taken_at && microseconds() - taken_at < LONGEST_WAIT_MICROSECONDS)
        continue;
    PyEval_RestoreThread(thread);
    gil_taken_at = microseconds();
}

static PyObject *call(PyObject *binding, PyObject *arguments, PyObject *named) {
    Word words[MOST_WORDS], results[MOST_RESULTS];
    const char *code = PyBytes_AsString(PyTuple_GetItem(binding, PARAMETERS));
    Packer packer = {(const unsigned char *)code, PyTuple_GetItem(binding, CLASSES), words, 0};
    if ((named && PyDict_Size(named)) || !pack(&packer, arguments))
        return PyErr_Occurred() ? NULL : PyObject_Call(PyTuple_GetItem(binding, OTHERWISE), arguments, named);

    Kernel kernel = (Kernel)PyLong_AsVoidPtr(PyTuple_GetItem(binding, ADDRESS));
    PyThreadState *thread = packer.elements < FEWEST_UNLOCKED_ELEMENTS ? NULL : release_gil();
    int32_t has_failed = kernel(words, results);
    if (thread)
        take_gil(thread);
    if (!has_failed)
        return unpack(PyBytes_AsString(PyTuple_GetItem(binding, RESULTS)), results);

    PyObject *pickled = PyBytes_FromStringAndSize(results[0].pointer, results[1].integer);
    PyObject *nothing = pickled ? PyObject_CallFunctionObjArgs(PyTuple_GetItem(binding, RAISE), pickled, NULL) : NULL;
    Py_XDECREF(pickled);
    return nothing;
}

static PyObject *bind(PyObject *module, PyObject *binding) {
    static PyMethodDef method = {"kernel", (PyCFunction)(void (*)(void))call, METH_VARARGS | METH_KEYWORDS, NULL};
    if (PyTuple_Size(binding) != BINDING_FIELDS) {
        PyErr_SetString(PyExc_TypeError, "bind takes 6 arguments");
        return NULL;
    }
    return PyCFunction_NewEx(&method, binding, NULL);
}

/* The x86-64 level that both the processor and the system support: 1, 3 or 4. It is 1 on other processors. */
static PyObject *processor_level(PyObject *module, PyObject *unused) {
    int level = 1;
#if defined(__x86_64__)
    unsigned a, b, basic = 0, extended = 0, d;
    const unsigned basic_needs = bit_SSE3 | bit_SSSE3 | bit_SSE4_1 | bit_SSE4_2 | bit_POPCNT | bit_MOVBE | bit_F16C;
    __get_cpuid(1, &a, &b, &basic, &d);
    __get_cpuid(0x80000001, &a, &b, &extended, &d);
    if ((basic & basic_needs) == basic_needs && (extended & bit_LZCNT) && __builtin_cpu_supports("avx2") &&
        __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("fma"))
        level = 3;
    if (level == 3 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
        __builtin_cpu_supports("avx512cd") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl"))
        level = 4;
#endif
    return PyLong_FromLong(level);
}

static PyMethodDef methods[] = {
    {"bind", bind, METH_VARARGS, NULL},
    {"processor_level", processor_level, METH_NOARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, "calls", NULL, 0, methods};

PyMODINIT_FUNC PyInit_calls(void) { return PyModuleDef_Init(&definition); }
