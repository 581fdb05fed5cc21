export const historyRouters = {};
