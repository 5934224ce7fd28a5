export { askChoice } from "../middleware/scenes/choice.js";
export {
  enterScene,
  exitScene,
  goToStep,
  nextStep,
  previousStep,
  restartScene,
  saveAnswers,
  stayAtStep,
} from "../middleware/scenes/moves.js";
export { ask, askContact, askLocation, askPhoto, type Question } from "../middleware/scenes/questions.js";
export { defineScene, type SceneMaker, scene } from "../middleware/scenes/scene.js";
export type { CurrentScene, Scene, SceneRequest, Step, WithScene } from "../middleware/scenes/types.js";
export { wrapScenes } from "../middleware/scenes/wrapScenes.js";
export { notify, refreshScreen, showScreen } from "../middleware/screens/effects.js";
export {
  type Screen,
  type ScreenContent,
  type ScreenRequest,
  screen,
  type View,
} from "../middleware/screens/screen.js";
export { wrapScreens } from "../middleware/screens/wrapScreens.js";
