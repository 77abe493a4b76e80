// The addon's entry point: process-wide settings, and one object of functions for each area.
#include <napi.h>

#include "common/isa.h"
#include "common/threads.h"

namespace cryptogcn {

Napi::Object CkksBinding(Napi::Env env);
Napi::Object PoseBinding(Napi::Env env);
Napi::Object TrainBinding(Napi::Env env);
Napi::Object WireBinding(Napi::Env env);

namespace {

Napi::Value InstructionSets(const Napi::CallbackInfo& info) {
  Napi::Array names = Napi::Array::New(info.Env());
  for (const std::string& name : SupportedIsas()) names.Set(names.Length(), name);
  return names;
}

Napi::Value InstructionSet(const Napi::CallbackInfo& info) { return Napi::String::New(info.Env(), ActiveIsaName()); }

void SetInstructionSet(const Napi::CallbackInfo& info) { SelectIsa(info[0].As<Napi::String>()); }

Napi::Value IsFmaEmulated(const Napi::CallbackInfo& info) { return Napi::Boolean::New(info.Env(), FmaIsEmulated()); }

Napi::Value Threads(const Napi::CallbackInfo& info) { return Napi::Number::New(info.Env(), ThreadCount()); }

void SetThreads(const Napi::CallbackInfo& info) { SetThreadCount(info[0].As<Napi::Number>().Uint32Value()); }

Napi::Object Init(Napi::Env env, Napi::Object exports) {
  exports["instructionSets"] = Napi::Function::New(env, InstructionSets);
  exports["instructionSet"] = Napi::Function::New(env, InstructionSet);
  exports["setInstructionSet"] = Napi::Function::New(env, SetInstructionSet);
  exports["fmaIsEmulated"] = Napi::Function::New(env, IsFmaEmulated);
  exports["threads"] = Napi::Function::New(env, Threads);
  exports["setThreads"] = Napi::Function::New(env, SetThreads);
  exports["ckks"] = CkksBinding(env);
  exports["pose"] = PoseBinding(env);
  exports["train"] = TrainBinding(env);
  exports["wire"] = WireBinding(env);
  return exports;
}

}  // namespace

NODE_API_MODULE(cryptogcn, Init)

}  // namespace cryptogcn
