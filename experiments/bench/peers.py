"""The native side of peers.ts: times four CKKS operations on one library, each in the quickest form that it offers."""
import json
import math
import statistics
import sys
import time
from importlib.metadata import version

job = json.load(sys.stdin)
degree, level, bits = job["ringDegree"], job["level"], job["primeBits"]
prime_bits = [bits] * level + [job["specialBits"]]
values = [math.sin(slot) for slot in range(degree // 2)]


def tenseal():
    # Its binding of SEAL itself, which lacks the tensors' overhead.
    from tenseal import sealapi as seal

    parameters = seal.EncryptionParameters(seal.SCHEME_TYPE.CKKS)
    parameters.set_poly_modulus_degree(degree)
    parameters.set_coeff_modulus(seal.CoeffModulus.Create(degree, prime_bits))
    context = seal.SEALContext(parameters, True, seal.SEC_LEVEL_TYPE.TC128)
    generator, evaluator = seal.KeyGenerator(context), seal.Evaluator(context)
    rotation_key, relinearisation_key = seal.GaloisKeys(), seal.RelinKeys()
    generator.create_galois_keys([3], rotation_key)  # The Galois element of one step.
    generator.create_relin_keys(relinearisation_key)
    plain, given, total, output = seal.Plaintext(), seal.Ciphertext(), seal.Ciphertext(), seal.Ciphertext()
    seal.CKKSEncoder(context).encode(values, 2.0**bits, plain)
    for ciphertext in given, total:
        seal.Encryptor(context, generator.secret_key()).encrypt_symmetric(plain, ciphertext)

    def square():
        evaluator.square(given, output)
        evaluator.relinearize_inplace(output, relinearisation_key)

    return {
        "rot": lambda: evaluator.rotate_vector(given, 1, rotation_key, output),
        "pmult": lambda: evaluator.multiply_plain(given, plain, output),
        "cmult": square,
        "add": lambda: evaluator.add_inplace(total, given),
    }


def openfhe():
    import openfhe as fhe

    # Its own hybrid key switching, which is quicker than SEAL's, takes more special primes than 128 bits allow here.
    parameters = fhe.CCParamsCKKSRNS()
    parameters.SetSecurityLevel(fhe.SecurityLevel.HEStd_NotSet)
    parameters.SetRingDim(degree)
    parameters.SetMultiplicativeDepth(level - 1)
    parameters.SetScalingModSize(bits)
    parameters.SetFirstModSize(bits + 1)
    parameters.SetScalingTechnique(fhe.ScalingTechnique.FIXEDMANUAL)
    context = fhe.GenCryptoContext(parameters)
    for feature in fhe.PKESchemeFeature.PKE, fhe.PKESchemeFeature.KEYSWITCH, fhe.PKESchemeFeature.LEVELEDSHE:
        context.Enable(feature)
    keys = context.KeyGen()
    context.EvalMultKeyGen(keys.secretKey)
    context.EvalRotateKeyGen(keys.secretKey, [1])
    plain = context.MakeCKKSPackedPlaintext(values)
    given, total = (context.Encrypt(keys.publicKey, plain) for _ in range(2))
    return {
        "rot": lambda: context.EvalRotate(given, 1),
        "pmult": lambda: context.EvalMult(given, plain),
        "cmult": lambda: context.EvalSquare(given),
        "add": lambda: context.EvalAddInPlace(total, given),
    }


def pyfhel():
    import numpy
    from Pyfhel import Pyfhel

    context = Pyfhel()
    context.contextGen(scheme="CKKS", n=degree, scale=2**bits, qi_sizes=prime_bits)
    context.keyGen()
    context.relinKeyGen()
    context.rotateKeyGen([1])
    plain = context.encodeFrac(numpy.array(values))
    given, total = context.encryptPtxt(plain), context.encryptPtxt(plain)
    return {
        "rot": lambda: context.rotate(total, 1),
        "pmult": lambda: context.multiply_plain(given, plain, in_new_ctxt=True),
        "cmult": lambda: context.relinearize(context.square(given, in_new_ctxt=True)),
        "add": lambda: context.add(total, given),
    }


def median_seconds(runs, work):
    seconds = []
    for _ in range(runs + 1):
        started = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds[1:])


operations = {"tenseal": tenseal, "openfhe": openfhe, "Pyfhel": pyfhel}[job["module"]]()
each = {name: median_seconds(runs, operations[name]) for name, runs in job["runs"].items()}
print(json.dumps({"version": version(job["module"]), "each": each}))
